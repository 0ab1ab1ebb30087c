import { readFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { gunzipSync, gzipSync } from 'node:zlib';
import { MalformedXmlError } from '../../dotnet/xml.js';
import { isFile, readText, writeAtomically } from '../../workspace/files.js';
import { memo } from '../../workspace/memo.js';
import { type ScannedFile, scanFile } from './scan-file.js';

/** Undefined for a file that is missing or is not XML. */
export function readScanned(path: string): ScannedFile | undefined {
  try {
    return isFile(path) ? scanFile(readText(path)) : undefined;
  } catch (error) {
    if (error instanceof MalformedXmlError) return undefined;
    throw error;
  }
}

/** The SDK's files never change, and take most of a second to scan. So the results are kept in a local file. */
export class ScannedSdk {
  private files: Map<string, ScannedFile | undefined> | undefined;
  private savedCount = 0;

  constructor(private readonly file: string) {}

  read(path: string): ScannedFile | undefined {
    this.files ??= this.load();
    return memo(this.files, path, () => readScanned(path));
  }

  save(): void {
    if (this.files && this.files.size > this.savedCount)
      writeAtomically(this.file, gzipSync(serialize(this.files), { level: 1 }));
    this.savedCount = this.files?.size ?? 0;
  }

  /** The compression is for its checksum: a damaged name would hide an input. */
  private load(): Map<string, ScannedFile | undefined> {
    try {
      const files = new Map<string, ScannedFile | undefined>(deserialize(gunzipSync(readFileSync(this.file))));
      this.savedCount = files.size;
      return files;
    } catch {
      return new Map();
    }
  }
}
