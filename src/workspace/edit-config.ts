import { join } from 'node:path';
import { applyEdits, type JSONPath, modify } from 'jsonc-parser';
import type { Declared } from '../model/diagnosis.js';
import { type Config, parseConfig } from './config.js';
import { isFile, readText, writeAtomically } from './files.js';

/** Adds rules to `futd.json`, or makes that file. Its comments and all that it says already are kept. */
export function addToConfig({ directory }: Config, declared: readonly Declared[]): string {
  const file = join(directory, 'futd.json');
  let text = isFile(file) ? readText(file) : '{}\n';
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
  const formattingOptions = { insertSpaces: !indent.includes('\t'), tabSize: indent.length };
  const set = (path: JSONPath, value: unknown): void => {
    text = applyEdits(text, modify(text, ['projects', ...path], value, { formattingOptions }));
  };
  for (const rules of declared) {
    const { project } = rules;
    set([project, 'cacheable'], true);
    for (const list of ['inputs', 'outputs', 'variables'] as const) {
      const present = parseConfig(file, text).projects?.[project]?.[list];
      if (present)
        for (const rule of rules[list].filter((each) => !present.includes(each))) set([project, list, -1], rule);
      else if (rules[list].length > 0) set([project, list], rules[list]);
    }
  }
  writeAtomically(file, text);
  return file;
}
