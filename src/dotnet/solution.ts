import { basename, dirname, sep } from 'node:path';
import { type ParseError, parse as parseJson, printParseErrorCode } from 'jsonc-parser';
import { UsageError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { readText, statOf } from '../workspace/files.js';
import { resolvePath } from '../workspace/roots.js';
import { plainInSln, plainInSlnx } from './plain-mappings.js';
import { descendantsOf, MalformedXmlError, parseXml } from './xml.js';

export interface SolutionProject {
  path: string;
  /** How a filter must spell the path. */
  written: string;
  /** Everything that decides the project's configuration and whether it builds. Compared, never interpreted. */
  mapping: string;
  /** The configurations in which the solution certainly builds the project, as that same configuration for Any CPU. */
  plainIn: string[];
  /** Projects that the solution file itself orders before this one. */
  dependencies: string[];
}

export interface Solution {
  /** What the user named: a solution, a filter or a project. */
  entry: string;
  /** The `.sln` or `.slnx`, if there is one. */
  file: string | undefined;
  /** Every project of that file, filtered out or not. */
  projects: SolutionProject[];
  /** The projects that a build of `entry` asks for. */
  named: string[];
}

const SOLUTION_FOLDER = '2150E333-8FDC-42A3-9474-1A3956D46DE8';

export function readSolution(entry: string): Solution {
  if (/\.slnf$/i.test(entry)) return readFilter(entry);
  if (!/\.slnx?$/i.test(entry)) return { entry, file: undefined, projects: [], named: [entry] };
  const text = readLimited(entry);
  const projects = /x$/i.test(entry) ? parseSlnx(entry, text) : parseSln(entry, text);
  if (projects.length > LIMITS.solutionProjects) {
    throw new UsageError(`${entry} has ${projects.length} projects; futd takes at most ${LIMITS.solutionProjects}.`);
  }
  return { entry, file: entry, projects, named: [...new Set(projects.map(({ path }) => path))] };
}

function readLimited(file: string): string {
  const stats = statOf(file);
  if (!stats?.isFile()) throw new UsageError(`The solution ${file} does not exist.`);
  if (stats.size > LIMITS.solutionBytes) {
    throw new UsageError(`${file} is larger than ${LIMITS.solutionBytes / 1024 ** 2} MiB, the most that futd reads.`);
  }
  return readText(file);
}

function readFilter(entry: string): Solution {
  const errors: ParseError[] = [];
  const text = readLimited(entry);
  const filter = parseJson(text, errors, { allowTrailingComma: true })?.solution;
  if (errors[0]) {
    const line = text.slice(0, errors[0].offset).split('\n').length;
    throw new UsageError(`${entry} is not valid JSON: line ${line}: ${printParseErrorCode(errors[0].error)}.`);
  }
  if (typeof filter?.path !== 'string' || !/\.slnx?$/i.test(filter.path) || !Array.isArray(filter.projects)) {
    throw new UsageError(`${entry} must hold "solution", with the "path" of a .sln or .slnx and a list of "projects".`);
  }
  const solution = readSolution(resolvePath(dirname(entry), filter.path));
  const byPath = new Map(
    solution.named.flatMap((path) => [[path.toLowerCase(), path] as const, [path, path] as const]),
  );
  const named = (filter.projects as unknown[]).map((written) => {
    const path = resolvePath(dirname(solution.entry), String(written));
    const project = byPath.get(path) ?? byPath.get(path.toLowerCase());
    if (!project) throw new UsageError(`${entry} names ${written}, which is not in ${basename(solution.entry)}.`);
    return project;
  });
  return { ...solution, entry, named: [...new Set(named)] };
}

function parseSln(file: string, text: string): SolutionProject[] {
  if (!text.includes('Microsoft Visual Studio Solution File')) {
    throw new UsageError(`${file} is not a solution: it lacks the "Microsoft Visual Studio Solution File" header.`);
  }
  const byId = new Map<string, { written: string; mapping: string[]; dependencies: string[] }>();
  const configurations: string[] = [];
  let current: string | undefined;
  let section = '';
  for (const [index, line] of text
    .split(/\r\n?|\n/)
    .map((each) => each.trim())
    .entries()) {
    if (line.startsWith('Project(')) {
      const match = /^Project\("\{?([^"}]*)\}?"\)\s*=\s*"[^"]*"\s*,\s*"([^"]*)"\s*,\s*"\{?([^"}]*)\}?"/.exec(line);
      if (!match)
        throw new UsageError(`${file} is not a valid solution: line ${index + 1} is not a whole project entry.`);
      const [, type = '', written = '', id = ''] = match;
      current = id.toUpperCase();
      if (type.toUpperCase() !== SOLUTION_FOLDER)
        byId.set(current, { written: written.trim(), mapping: [], dependencies: [] });
    } else if (/^(End)?(Project|Global)Section/.test(line)) {
      section = /\((\w+)\)/.exec(line)?.[1] ?? '';
    } else if (section === 'SolutionConfigurationPlatforms') {
      configurations.push(line);
    } else {
      const [, id = '', rest = ''] = /^\{([^}]*)\}(.*)/.exec(line) ?? [];
      if (section === 'ProjectDependencies') byId.get(current ?? '')?.dependencies.push(id.toUpperCase());
      if (section === 'ProjectConfigurationPlatforms') byId.get(id.toUpperCase())?.mapping.push(rest);
    }
  }
  const locate = (written: string): string => resolvePath(dirname(file), written);
  return [...byId.values()].map(({ written, mapping, dependencies }) => ({
    path: locate(written),
    written,
    mapping: JSON.stringify([configurations, mapping.sort()]),
    plainIn: plainInSln(written, configurations, mapping),
    dependencies: dependencies.flatMap((id) => byId.get(id)?.written ?? []).map(locate),
  }));
}

function parseSlnx(file: string, text: string): SolutionProject[] {
  try {
    const root = parseXml(text);
    if (root.name !== 'Solution') throw new MalformedXmlError(`its root element is <${root.name}>, not <Solution>`);
    const configurations = root.children.filter(({ name }) => name === 'Configurations');
    return descendantsOf(root, 'Project').map((project) => {
      const written = project.attributes.Path;
      if (!written) throw new MalformedXmlError('a <Project> has no Path');
      const mapping = project.children.filter(({ name }) => name !== 'BuildDependency');
      return {
        path: resolvePath(dirname(file), written),
        // MSBuild compares a filter's text with this path after giving it the system's separators. In a .sln it does not.
        written: written.replace(/[\\/]/g, sep),
        mapping: JSON.stringify([configurations, project.attributes.Type, mapping]),
        plainIn: project.attributes.Type || mapping.length > 0 ? [] : plainInSlnx(written, configurations),
        dependencies: descendantsOf(project, 'BuildDependency').map(({ attributes }) =>
          resolvePath(dirname(file), attributes.Project ?? ''),
        ),
      };
    });
  } catch (error) {
    if (error instanceof MalformedXmlError) throw new UsageError(`${file} is not a valid solution: ${error.message}`);
    throw error;
  }
}
