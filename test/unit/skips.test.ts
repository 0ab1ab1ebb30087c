/** A skip whose condition is not from test/rig/needs.ts, or stands for it in the same `if`. */
const SILENT = /\.runIf\((?!\s*needs)|(?<!if \(!needs.*)\.skip\b|\.(skipIf|todo|only)\b|\b(skip|todo): true/;
