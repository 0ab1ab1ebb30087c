const SIZE_PREFIXES = ['', 'K', 'M', 'G', 'T'];
const MILLISECONDS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 } as const;

export const { m: MINUTE, h: HOUR, d: DAY } = MILLISECONDS;

export function parseSize(text: string): number | undefined {
  const [, amount, prefix = ''] = /^(\d+(?:\.\d+)?)\s*([KMGT]?)(?:i?B)?$/i.exec(text) ?? [];
  return Math.floor(Number(amount) * 1024 ** SIZE_PREFIXES.indexOf(prefix.toUpperCase())) || undefined;
}

export function parseDuration(text: string): number | undefined {
  const [, amount, unit] = /^(\d+)\s*([smhd])$/.exec(text) ?? [];
  return Number(amount) * MILLISECONDS[unit as keyof typeof MILLISECONDS] || undefined;
}

export function formatSize(bytes: number): string {
  const power = Math.min(SIZE_PREFIXES.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${SIZE_PREFIXES[power]}iB`;
}

export function formatAge(milliseconds: number): string {
  return milliseconds % DAY === 0 ? `${milliseconds / DAY} d` : formatDuration(milliseconds);
}

export function formatDuration(milliseconds: number): string {
  const [size, unit] = milliseconds >= HOUR ? [HOUR, 'h'] : milliseconds >= MINUTE ? [MINUTE, 'min'] : [1000, 's'];
  return `${Number((milliseconds / size).toFixed(1)).toLocaleString('en')} ${unit}`;
}
