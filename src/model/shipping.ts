import type { Input } from './records.js';

export type ShippingVerb = 'publish' | 'pack';

/**
 * dotnet tells a build by these properties that it is for a publish or a pack. futd sets them as variables, so that only
 * the projects which read them need records of their own, and the rest share those of `dotnet build`.
 */
export const SHIPPING_PROPERTIES: Record<ShippingVerb, string> = { publish: '_IsPublishing', pack: '_IsPacking' };

export const SHIPPING_VARIABLES = Object.values(SHIPPING_PROPERTIES).map((name) => name.toUpperCase());

export function isShippingInput([kind, name]: Input): boolean {
  return kind === 'variable' && SHIPPING_VARIABLES.includes(name);
}

/** A setting among a shipment's inputs. Releases that do not check its watched scripts give it another value, and miss. */
export const WATCHED_SHIPMENT = 'the watching of scripts';
