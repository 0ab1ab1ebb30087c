import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** The opening of a method with a block body. */
const METHOD = /\b(?:public|private|internal)\s[^=;{}()]*\s\w+\([^;{}]*\)\s*\{/;

/** The one working copy that every contender builds in, since outputs hold its path. */
export class Checkout {
  constructor(readonly root: string) {}

  git(...args: string[]): string {
    const identity = ['-c', 'user.name=bench', '-c', 'user.email=bench@example.com', '-c', 'commit.gpgsign=false'];
    return execFileSync('git', [...identity, ...args], {
      cwd: this.root,
      encoding: 'utf8',
      maxBuffer: 1 << 28,
      stdio: 'pipe',
    }).trim();
  }

  /** As on a new runner: nothing but the commit's files, all dated now. */
  fresh(commit: string): void {
    this.git('checkout', '--force', '--detach', commit);
    this.git('clean', '-xdffq');
    const now = new Date();
    for (const file of this.git('ls-files', '-z').split('\0').filter(Boolean))
      utimesSync(join(this.root, file), now, now);
  }

  hasVersioningTool(commit: string): boolean {
    const tool = 'Include="(MinVer|Nerdbank.GitVersioning|GitVersion.MsBuild)"';
    const search = ['grep', '--quiet', '-iE', tool, commit, '--', '*proj', '*.props', '*.targets'];
    return spawnSync('git', search, { cwd: this.root }).status === 0;
  }

  commitAll(): string {
    this.git('add', '--all');
    this.git('commit', '--allow-empty', '--message', 'Benchmark');
    return this.git('rev-parse', 'HEAD');
  }

  /** A commit on `base` that changes a method's body in a C# file, or adds a public class to it. */
  edited(base: string, file: string, kind: 'body' | 'api'): string {
    this.fresh(base);
    const text = readFileSync(join(this.root, file), 'utf8');
    if (kind === 'body' && !METHOD.test(text)) throw new Error(`${file} has no method with a block body to edit.`);
    const added = '\n/// <summary>Added by the benchmark.</summary>\npublic static class BenchmarkAddition\n{\n}\n';
    writeFileSync(
      join(this.root, file),
      kind === 'api' ? text + added : text.replace(METHOD, '$& System.GC.KeepAlive(null);'),
    );
    return this.commitAll();
  }
}
