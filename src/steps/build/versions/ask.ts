import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type DotnetOptions, runDotnet } from '../../../dotnet/process.js';
import { escapeForMSBuild } from '../../../dotnet/xml.js';
import type { VersionAnswer, VersionQuestion } from '../../../model/recipe.js';
import { isFile, readText } from '../../../workspace/files.js';

/** A placeholder, in GitVersion's arguments, for the file that it writes. */
export const ANSWER_FILE = '<answer>';
export const GITVERSION_FILE = 'gitversion.json';

export interface Reply {
  answer: VersionAnswer;
  /** The file that GitVersion leaves in `obj`. */
  file?: string;
}

type Options = Omit<DotnetOptions, 'onLine'> & { /** An empty folder. */ scratch: string };

/** Runs a versioning tool as its targets do. The question's paths are absolute. Undefined if the tool fails or warns. */
export function askTool(question: VersionQuestion, options: Options): Promise<Reply | undefined> {
  return { MinVer: askMinVer, 'Nerdbank.GitVersioning': askNerdbank, GitVersion: askGitVersion }[question.tool](
    question,
    options,
  );
}

export function gitVersionAnswer(text: string): VersionAnswer {
  return Object.fromEntries(Object.entries(JSON.parse(text)).map(([name, value]) => [name, String(value ?? '')]));
}

async function askMinVer(question: VersionQuestion, options: Options): Promise<Reply | undefined> {
  const lines = await linesOf([question.program, question.folder, ...question.arguments], options);
  const [version, ...more] = lines?.filter((line) => !line.startsWith('MinVer:')) ?? [];
  return version && more.length === 0 ? { answer: { Version: version } } : undefined;
}

/** Nerdbank.GitVersioning has no program, so an otherwise empty project runs its task. */
async function askNerdbank(question: VersionQuestion, options: Options): Promise<Reply | undefined> {
  const task = 'Nerdbank.GitVersioning.Tasks.GetBuildVersion';
  const parameters = [...question.arguments, `ProjectDirectory=${question.folder}`].map((each) =>
    each.replace(/=(.*)/s, (_, value: string) => `="${value.split(';').map(escapeForMSBuild).join(';')}"`),
  );
  const project = join(options.scratch, 'version.proj');
  writeFileSync(
    project,
    `<Project>
  <UsingTask TaskName="${task}" AssemblyFile="${escapeForMSBuild(question.program)}" />
  <Target Name="Ask">
    <${task} ${parameters.join(' ')}><Output TaskParameter="OutputProperties" ItemName="Answer" /></${task}>
  </Target>
</Project>`,
  );
  const switches = ['-t:Ask', '-getItem:Answer', '-noAutoResponse', '-nodeReuse:false', '-m:1', '-warnAsError'];
  const lines = await linesOf(['msbuild', project, ...switches], options);
  if (lines?.[0] !== '{' || lines.at(-1) !== '}') return undefined;
  const items: { Identity: string; Value?: string }[] = JSON.parse(lines.join('\n')).Items.Answer;
  return { answer: Object.fromEntries(items.map(({ Identity, Value = '' }) => [Identity, Value])) };
}

async function askGitVersion(question: VersionQuestion, options: Options): Promise<Reply | undefined> {
  const file = join(options.scratch, GITVERSION_FILE);
  const args = question.arguments.map((each) => (each === ANSWER_FILE ? file : each));
  const environment = { ...options.environment, GITVERSION_INTERNAL_CALLER: 'GitVersion.MsBuild' };
  const command = ['exec', '--roll-forward', 'Major', question.program, question.folder, ...args];
  const lines = await linesOf(command, { ...options, environment });
  if (!lines || lines.some((line) => /\bwarning\b.*:/i.test(line)) || !isFile(file)) return undefined;
  return { answer: gitVersionAnswer(readText(file)), file: readText(file) };
}

async function linesOf(args: string[], options: Options): Promise<string[] | undefined> {
  const lines: string[] = [];
  const succeeded = await runDotnet(args, { ...options, onLine: (line) => lines.push(line) });
  return succeeded ? lines.filter((line) => line.trim()) : undefined;
}
