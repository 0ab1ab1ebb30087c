import { dirname, join, posix } from 'node:path';
import { findNodeAtLocation, getNodeValue, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { type ConfigFile, configFile, type ProjectRules, type TestRules } from '../model/config.js';
import { UsageError } from '../model/errors.js';
import { ancestorsOf, isFile, readText } from './files.js';
import { globToRegExp } from './glob.js';
import { type Roots, resolvePath, withSlashes } from './roots.js';

export interface Config {
  directory: string;
  projects: NonNullable<ConfigFile['projects']>;
}

/** The nearest `futd.json` from the solution's folder up to the workspace's. */
export function loadConfig(solutionDirectory: string, workspace: string): Config {
  const file = ancestorsOf(solutionDirectory)
    .filter((folder) => folder.length >= workspace.length)
    .map((folder) => join(folder, 'futd.json'))
    .find(isFile);
  if (!file) return { directory: workspace, projects: {} };
  return { directory: dirname(file), projects: parseConfig(file, readText(file)).projects ?? {} };
}

export function parseConfig(file: string, text: string): ConfigFile {
  const failAt = (offset: number, problem: string): UsageError => {
    const lines = text.slice(0, offset).split('\n');
    return new UsageError(`${file}(${lines.length},${(lines.at(-1) ?? '').length + 1}): ${problem}`);
  };
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (errors[0] || !tree)
    throw failAt(errors[0]?.offset ?? 0, `not valid JSON: ${printParseErrorCode(errors[0]?.error ?? 4)}.`);
  const parsed = configFile.safeParse(getNodeValue(tree));
  if (parsed.success) return parsed.data;

  const [issue] = parsed.error.issues;
  const path = (issue?.path ?? []) as (string | number)[];
  if (issue?.code === 'unrecognized_keys') {
    const key = issue.keys[0] ?? '';
    const ofProject = path.length > 2 ? 'ignore, ignoreVariables, cacheable, groups' : 'ignore, cacheable, tests';
    const known = path.length === 0 ? '$schema, projects' : `inputs, outputs, variables, ${ofProject}`;
    throw failAt(
      findNodeAtLocation(tree, [...path, key])?.parent?.offset ?? 0,
      `"${key}" is not a setting. Known here: ${known}.`,
    );
  }
  const expected: Record<string, string> = { array: 'a list', boolean: 'true or false', string: 'text' };
  const form = issue?.code === 'invalid_format' ? issue.message.replace(/^must be /, '') : 'text that is not empty';
  const wanted = issue?.code === 'invalid_type' ? (expected[issue.expected] ?? 'an object') : form;
  const name = path.findLast((part) => typeof part === 'string');
  const subject =
    name === undefined ? 'the file' : `${typeof path.at(-1) === 'number' ? 'each entry of ' : ''}"${name}"`;
  throw failAt(findNodeAtLocation(tree, path)?.offset ?? 0, `${subject} must be ${wanted}.`);
}

type WrittenRules = Config['projects'][string];

export function rulesFor(config: Config, roots: Roots, project: string): ProjectRules {
  return combined(config, roots, project, (rules) => rules);
}

/** What is declared for a project's build counts for its tests too. */
export function testRulesFor(config: Config, roots: Roots, project: string): TestRules {
  const build = rulesFor(config, roots, project);
  const own = combined(config, roots, project, ({ tests }) => tests ?? {});
  return {
    ...own,
    inputs: [...build.inputs, ...own.inputs],
    variables: [...build.variables, ...own.variables],
    ignoreVariables: matchingRules(config, roots, project).flatMap(({ tests }) => tests?.ignoreVariables ?? []),
    groups: matchingRules(config, roots, project).findLast(({ tests }) => tests?.groups)?.tests?.groups,
  };
}

function matchingRules({ projects, directory }: Config, roots: Roots, project: string): WrittenRules[] {
  return Object.entries(projects)
    .filter(([glob]) => globToRegExp(roots.store(resolvePath(directory, glob.replace(/^\//, '')))).test(project))
    .map(([, rules]) => rules);
}

function combined(
  config: Config,
  roots: Roots,
  project: string,
  part: (rules: WrittenRules) => WrittenRules,
): ProjectRules {
  const stored = (directory: string, glob: string): string => roots.store(resolvePath(directory, glob));
  const matching = matchingRules(config, roots, project).map(part);
  const globs = (field: 'inputs' | 'outputs' | 'ignore'): string[] =>
    matching
      .flatMap((rules) => rules[field] ?? [])
      .map(withSlashes)
      .map((glob) =>
        glob.startsWith('/')
          ? stored(config.directory, glob.slice(1))
          : stored(roots.locate(posix.dirname(project)), glob),
      );
  return {
    inputs: globs('inputs'),
    outputs: globs('outputs'),
    ignore: globs('ignore'),
    variables: matching.flatMap((rules) => rules.variables ?? []),
    cacheable: matching.findLast((rules) => rules.cacheable !== undefined)?.cacheable,
  };
}
