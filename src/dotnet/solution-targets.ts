import { basename } from 'node:path';
import { readText } from '../workspace/files.js';
import { descendantsOf, MalformedXmlError, parseXml, type XmlElement } from './xml.js';

/** What the files that MSBuild imports into a solution do to its build. */
export interface SolutionTargets {
  /** Names a target or file among them that a build may run. */
  running: string | undefined;
  /** The files may give the projects other properties, by running or by what they set. */
  shaping: boolean;
}

/** The solution's targets that a build runs, and those of the SDK, which a target of the same name would replace. */
const PART_OF_BUILD = /^(build|validate\w+|getsolutionconfigurationcontents|_.*)$/;
const OTHER_COMMANDS = ['clean', 'rebuild', 'publish', 'pack', 'restore', 'vstest', 'test'];

/** Conditions are not heeded: a target that has one may run. */
export function readSolutionTargets(files: readonly string[]): SolutionTargets {
  const roots = new Map<string, XmlElement>();
  for (const file of files) {
    try {
      roots.set(basename(file), parseXml(readText(file)));
    } catch (error) {
      if (!(error instanceof MalformedXmlError)) throw error;
      return { running: basename(file), shaping: true };
    }
  }
  const namesIn = (list = ''): string[] => list.toLowerCase().match(/[^;\s]+/g) ?? [];
  const own = [...roots.values()].flatMap((root) => descendantsOf(root, 'Target'));
  // The files' own targets can run only if some target is hooked into the build, and the search finds that one.
  const idle = new Set([...OTHER_COMMANDS, ...own.flatMap(({ attributes }) => namesIn(attributes.Name))]);
  const mayRun = ({ attributes: { Name, BeforeTargets, AfterTargets } }: XmlElement): boolean =>
    namesIn(Name).some((name) => PART_OF_BUILD.test(name)) ||
    [BeforeTargets, AfterTargets].flatMap((list) => namesIn(list)).some((name) => !idle.has(name));

  const [running] = [...roots].flatMap(([file, root]) => {
    const target = descendantsOf(root, 'Target').find(mayRun);
    if (target) return `${target.attributes.Name} in ${file}`;
    const { InitialTargets, DefaultTargets, Sdk } = root.attributes;
    const bringsMore = ['Import', 'Sdk'].some((name) => descendantsOf(root, name).length > 0);
    return InitialTargets || DefaultTargets || Sdk || bringsMore ? file : [];
  });
  const setsValues = [...roots.values()].some(({ children }) =>
    children.some(({ name }) => name !== 'Target' && name !== 'UsingTask'),
  );
  return { running, shaping: running !== undefined || setsValues };
}
