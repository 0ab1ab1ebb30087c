import { posix } from 'node:path';
import type { Observer } from '../../../inputs/observer.js';
import { isWithin } from '../../../model/paths.js';
import { Refusal } from '../../../model/reasons.js';
import type { VersionQuestion } from '../../../model/recipe.js';
import { ABSENT } from '../../../model/records.js';
import { foldersThatEverHad } from '../../../workspace/history.js';
import { memo } from '../../../workspace/memo.js';
import type { Session } from '../../session.js';
import { askTool, type Reply } from './ask.js';

/** The files that can give a folder another version than its parent's. */
const SETTINGS: Readonly<Record<VersionQuestion['tool'], string[]>> = {
  MinVer: [],
  'Nerdbank.GitVersioning': ['version.json', 'version.txt'],
  GitVersion: ['GitVersion.yml', 'GitVersion.yaml', '.GitVersion.yml', '.GitVersion.yaml'],
};

/** Asks versioning tools for today's stamps, once for all the projects that must get the same. */
export class VersionAnswers {
  private readonly replies = new Map<string, Promise<Reply | undefined>>();
  private readonly histories = new Map<string, string[] | undefined>();

  async to(
    question: VersionQuestion,
    { setup, roots, scratch, signal }: Pick<Session, 'setup' | 'roots' | 'scratch' | 'signal'>,
    observer: Observer,
  ): Promise<Reply | Refusal> {
    const { directory, environment } = setup.settings;
    const key = JSON.stringify({ ...question, folder: this.sharedFolder(question, observer) });
    const located = {
      ...question,
      program: roots.locate(question.program),
      folder: roots.locate(question.folder),
      arguments: question.arguments.map((each) => roots.unmask(each)),
    };
    const ask = (): Promise<Reply | undefined> =>
      askTool(located, { directory, environment, signal, scratch: scratch.folder() });
    return (await memo(this.replies, key, ask)) ?? new Refusal(`${question.tool} failed, or printed a warning`);
  }

  /** The highest folder for which the tool gives the same answer. */
  private sharedFolder({ tool, folder }: VersionQuestion, observer: Observer): string {
    const repository = observer.repositoryOf(folder);
    if (!isWithin(folder, repository)) return folder;
    const hasSettings = (each: string): boolean =>
      SETTINGS[tool].some((name) => observer.value('exists', posix.join(each, name)) !== ABSENT);
    // GitVersion looks in the folder itself and at the top of the repository.
    if (tool !== 'Nerdbank.GitVersioning') return hasSettings(folder) ? folder : repository;

    // Nerdbank.GitVersioning's height depends on which settings applied to the folder in each earlier commit.
    const former = memo(this.histories, repository, () =>
      foldersThatEverHad(SETTINGS[tool], observer.roots.locate(repository), observer.surroundings.environment),
    )?.map((each) => posix.join(repository, each).toLowerCase());
    let shared = folder;
    while (former && shared !== repository && !hasSettings(shared) && !former.includes(shared.toLowerCase()))
      shared = posix.dirname(shared);
    return shared;
  }
}
