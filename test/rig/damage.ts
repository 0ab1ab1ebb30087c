import fc from 'fast-check';

export const SEEDED = { seed: 20_261_221, numRuns: Number(process.env.FUZZ_RUNS ?? 300) };

/** Copies of `bytes` with a few overwritten, favouring values that make lengths huge, and sometimes cut short. */
export function damaged(bytes, within = bytes.length) {
  const byte = fc.oneof(fc.constantFrom(0, 0x7f, 0x80, 0xff), fc.integer({ min: 0, max: 255 }));
  const position = fc.noBias(fc.nat(within - 1));
  const change = fc.tuple(position, fc.array(byte, { minLength: 1, maxLength: 5 }));
  return fc
    .tuple(fc.array(change, { minLength: 1, maxLength: 6 }), fc.option(position, { freq: 2 }))
    .map(([changes, cut]) => {
      const copy = Buffer.from(bytes);
      for (const [offset, values] of changes) Buffer.from(values).copy(copy, offset);
      return cut === null ? copy : copy.subarray(0, cut);
    });
}
