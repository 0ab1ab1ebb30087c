import type { ShippingVerb } from '../../model/shipping.js';
import { hashSecret } from '../../workspace/hash.js';
import type { Session } from '../session.js';

/** What a publish or a pack does after its build. */
export interface Shipping {
  verb: ShippingVerb;
  /** False after `--no-build`. */
  builds: boolean;
  /** The arguments that only the shipment takes. */
  arguments: string[];
  /** The configuration that futd expects dotnet to choose, if none was given. The build's arguments start with it. */
  assumed: string | undefined;
}

/** The name that a shipment's records are stored under. */
export function shipmentOwner({ roots, setup }: Session, shipping: Shipping): string {
  // Paths among the arguments start from the current folder.
  const identity = roots.mask(JSON.stringify([shipping.arguments, shipping.assumed, setup.settings.directory]));
  return `${roots.store(setup.solution.entry)}/${shipping.verb}-${hashSecret('shipment', identity).slice(0, 16)}`;
}
