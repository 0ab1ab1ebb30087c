// What the SDK and each versioning tool write into generated files, and so how to put other stamps in their place.
//
// A value is replaced only together with the text around it. By itself, a height such as "3" could be anything.

import { withOwnVersion } from '../../../dotnet/deps-file.js';
import type { VersionAnswer, VersionQuestion } from '../../../model/recipe.js';
import { withRevision } from './attributes.js';
import { END_OF_ITEM, Rewriter } from './rewriter.js';

type Tool = VersionQuestion['tool'];

export interface Stamps {
  commit: string;
  answer?: VersionAnswer;
}

interface ToolRules {
  informational: (answer: VersionAnswer) => string;
  /** What the tool sets the property `Version` to. */
  version: (answer: VersionAnswer) => string;
  /** The parts of an answer that shape a build in more ways than these rules know. */
  steady: (answer: VersionAnswer) => unknown[];
  /** The texts in the tool's own generated files that hold a stamp. */
  phrases: (answer: VersionAnswer) => string[];
}

const TOOLS: Readonly<Record<Tool, ToolRules>> = {
  MinVer: {
    informational: ({ Version = '' }) => Version,
    version: ({ Version = '' }) => Version.replace(/\+.*/, ''),
    steady: ({ Version = '' }) => [/^[\d.]*/.exec(Version)?.[0]],
    phrases: () => [],
  },
  'Nerdbank.GitVersioning': {
    informational: ({ AssemblyInformationalVersion = '' }) => AssemblyInformationalVersion,
    version: ({ Version = '' }) => Version,
    steady: (answer) => [answer.AssemblyVersion, !answer.PrereleaseVersion, !answer.GitCommitDateTicks],
    phrases: (answer) => [
      `AssemblyFileVersionAttribute("${answer.AssemblyFileVersion}")`,
      ...['AssemblyFileVersion', 'AssemblyInformationalVersion', 'NuGetPackageVersion'].map(
        (name) => ` ${name} = "${answer[name]}";`,
      ),
      ...['GitCommitDate', 'GitCommitAuthorDate'].flatMap((name) =>
        ['global::', ''].map((root) => ` ${name} = new ${root}System.DateTime(${answer[`${name}Ticks`]}L`),
      ),
      ` IsPublicRelease = ${answer.PublicRelease?.toLowerCase()};`,
    ],
  },
  GitVersion: {
    informational: ({ InformationalVersion = '' }) => InformationalVersion,
    version: ({ SemVer = '' }) => SemVer,
    steady: (answer) => [answer.AssemblySemVer, answer.AssemblySemFileVer, answer.MajorMinorPatch],
    phrases: (answer) => Object.entries(answer).map(([name, value]) => ` ${name} = "${value}";`),
  },
};

/** No generator escapes any of these characters. */
const PLAIN_VALUE = /^[\w.+/ -]*$/;

/** The versions that a tool's answer gives the assembly and the project. */
export function versionsIn(tool: Tool, answer: VersionAnswer): string[] {
  return [TOOLS[tool].informational(answer), TOOLS[tool].version(answer)];
}

/** Whether `now` differs from `then` in nothing but what a `Restamper` replaces. */
export function differsOnlyInStamps(tool: Tool, then: VersionAnswer, now: VersionAnswer): boolean {
  const shapeOf = (answer: VersionAnswer): string => JSON.stringify([Object.keys(answer), TOOLS[tool].steady(answer)]);
  const isPlain = (answer: VersionAnswer): boolean => Object.values(answer).every((value) => PLAIN_VALUE.test(value));
  return shapeOf(then) === shapeOf(now) && isPlain(then) && isPlain(now);
}

/** Rewrites what was generated with the stamps `then`, as it would be generated with `now`. */
export class Restamper extends Rewriter {
  constructor(
    private readonly tool: Tool | undefined,
    private readonly then: Stamps,
    private readonly now: Stamps,
  ) {
    super(phrasesOf(tool, then), phrasesOf(tool, now));
  }

  /** Undefined if the new file would be laid out in another way. */
  file(path: string, text: string): string | undefined {
    const { tool, then, now } = this;
    if (path.endsWith('.deps.json') && tool && then.answer && now.answer)
      return withOwnVersion(text, TOOLS[tool].version(then.answer), TOOLS[tool].version(now.answer));
    return /\.(AssemblyInfo|resources)\.cs$/.test(path) ? this.codeFragment(text) : this.text(text);
  }
}

function phrasesOf(tool: Tool | undefined, { commit, answer }: Stamps): string[] {
  if (!tool || !answer) return [commit];
  const version = TOOLS[tool].informational(answer);
  const attributes = [version, withRevision(version, commit)].flatMap((value) => [
    `AssemblyInformationalVersionAttribute("${value}")`,
    `AssemblyInformationalVersion("${value}")`,
    `AssemblyInformationalVersionAttribute${value}${END_OF_ITEM}`,
  ]);
  return [...attributes, ...TOOLS[tool].phrases(answer), commit];
}
