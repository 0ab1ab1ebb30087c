const MiB = 1024 * 1024;

/** Each limit is far above real use, and is stated in docs/correctness.md. */
export const LIMITS = {
  recordBytes: 64 * MiB,
  blobBytes: 1024 * MiB,
  snapshotBytes: 4096 * MiB,
  solutionBytes: 64 * MiB,
  solutionProjects: 20_000,
  /** A larger file is never searched or rewritten as text. */
  textBytes: 256 * MiB,
  watchedPaths: 200_000,
} as const;
