import { messageOf } from '../../model/errors.js';
import { type EntryId, keyOf, type Offer, offer, type Subject } from '../../model/protocol.js';
import type { Report } from '../../model/report.js';
import type { Environment, ServerSettings } from '../../model/settings.js';
import { hashText } from '../../workspace/hash.js';
import type { Loan, Wish } from '../loans.js';
import { type CacheEntry, LocalStore } from '../local-store.js';
import type { Download, RemoteStore } from '../remote.js';
import { baseAddressOf } from './address.js';
import { Connection } from './connection.js';
import { takeOffer } from './download.js';
import { borrowFromServer } from './server-lenders.js';
import { statisticsOf } from './statistics.js';
import { entriesPath, type PendingUpload, Upload } from './upload.js';
import { idOf, WorkingCopy } from './working-copy.js';

export type { PendingUpload };

export interface ServerQuery {
  solutionKey: string;
  contextHash: string;
  /** A download adds the labels of the refs that the run may read. */
  readableLabels?: Set<string>;
}

/** A label that no server accepts. */
const UNKNOWN_REF = 'unknown';

/** Moves entries between a cache folder and a futd server: `download`, the run, `pack`, then `upload`. */
export class ServerStore implements RemoteStore<ServerQuery, PendingUpload> {
  /** What the last upload sent, before compression. */
  uploadedBytes = 0;
  borrowedBytes = 0;
  hasAnswered = false;
  private readonly base: URL;
  private readonly store: LocalStore;
  private subject: Subject | undefined;
  private terms: Omit<Offer, 'entries' | 'hints' | 'large'> | undefined;
  private offered = new Set<string>();

  /** Throws UsageError for an address that the token may not go to. */
  constructor(
    private readonly settings: ServerSettings,
    directory: string,
    private readonly environment: Environment,
    private readonly signal?: AbortSignal,
  ) {
    this.base = baseAddressOf(settings.url, settings.allowHttp);
    this.store = new LocalStore(directory);
  }

  /** After `download`: why this run can save nothing, if so. */
  get whyReadOnly(): string | undefined {
    return this.hasAnswered ? this.terms?.readOnly : 'the server could not be used';
  }

  async download(query: ServerQuery): Promise<Download> {
    const copy = this.choose(query);
    const result = await this.transfer(async (connection) => {
      const found = await this.askForOffer(connection, query);
      const labels = [found.label, ...found.reads.map(({ label }) => label)];
      copy.keepOnly(labels);
      for (const label of labels) query.readableLabels?.add(label);
      return takeOffer(connection, copy, found);
    });
    this.hasAnswered = 'value' in result;
    return 'value' in result ? result.value : { status: 'unreachable', problem: result.problem };
  }

  /** After `download`: other solutions' records, if the server answered. */
  async lend(wishes: readonly Wish[], warn: (message: string) => void): Promise<Loan[]> {
    const { subject, terms, store } = this;
    if (!this.hasAnswered || !subject || !terms) return [];
    const result = await this.transfer((connection) =>
      borrowFromServer(connection, store, { subject, reads: terms.reads }, wishes),
    );
    if ('problem' in result) warn(`Other solutions' records on the server cannot be read (${result.problem}).`);
    else this.borrowedBytes += result.value.bytes;
    return 'value' in result ? result.value.loans : [];
  }

  /** Stands for `download` where the run is already over: it learns what `pack` needs, and changes no entry. */
  async prepare(query: ServerQuery, mayAsk: boolean): Promise<string | undefined> {
    this.choose(query);
    if (!mayAsk) return undefined;
    const result = await this.transfer((connection) => this.askForOffer(connection, query));
    this.hasAnswered = 'value' in result;
    return 'problem' in result ? result.problem : undefined;
  }

  /**
   * Marks the run's new entries with its ref, and says what to upload; undefined if nothing may be.
   * Call it after every run that began with `download`, even one that will upload nothing.
   */
  pack(inUse: readonly CacheEntry[], report: Report | undefined, force: boolean): PendingUpload | undefined {
    const { subject, terms } = this;
    if (!subject) return undefined;
    const copy = new WorkingCopy(this.store, subject.solution);
    // With no answer from the server, a job in CI may have been a pull request's. A person's own builds are kept.
    const label = terms?.label ?? (this.environment.CI ? UNKNOWN_REF : undefined);
    const ids = inUse.map(idOf);
    const made = new Set(ids.filter((id) => copy.labelOf(id) === undefined));
    try {
      if (label) for (const id of made) copy.setLabel(id, label);
    } catch {
      // The folder cannot be written, and the run has said so.
      return undefined;
    }
    if (!terms || this.whyReadOnly) return undefined;
    const isOnServer = (id: EntryId): boolean => !made.has(id) && this.offered.has(keyOf(id));
    return {
      subject,
      label: terms.label,
      readLabels: terms.reads.map((scope) => scope.label),
      maxBlobBytes: terms.maxBlobBytes,
      unsent: ids.filter((id) => !isOnServer(id)),
      used: ids.filter(isOnServer),
      verify: force,
      statistics: report && statisticsOf(report),
    };
  }

  /** Needs no `download` before it in this process. */
  async upload(pending: PendingUpload): Promise<string | undefined> {
    const result = await this.transfer(async (connection) => {
      const upload = new Upload(connection, new WorkingCopy(this.store, pending.subject.solution), pending);
      const problem = await upload.run();
      this.uploadedBytes = upload.bytes;
      return problem;
    });
    return 'value' in result ? result.value : result.problem;
  }

  private choose(query: ServerQuery): WorkingCopy {
    this.subject = subjectOf(query);
    return new WorkingCopy(this.store, this.subject.solution);
  }

  private async askForOffer(connection: Connection, query: ServerQuery): Promise<Offer> {
    const found = await connection.json({ method: 'GET', path: entriesPath(subjectOf(query)) }, offer);
    const { entries, hints: _hints, large: _large, ...terms } = found;
    this.terms = terms;
    this.offered = new Set(entries.map(keyOf));
    return found;
  }

  private async transfer<T>(work: (connection: Connection) => Promise<T>): Promise<{ value: T } | { problem: string }> {
    const { base, settings, environment, signal } = this;
    let connection: Connection | undefined;
    try {
      connection = new Connection(base, { ...settings, environment, signal });
      return { value: await work(connection) };
    } catch (error) {
      return { problem: connection?.describe(error) ?? `the proxy's address is wrong: ${messageOf(error)}` };
    } finally {
      await connection?.close();
    }
  }
}

function subjectOf({ solutionKey, contextHash }: ServerQuery): Subject {
  return { solution: hashText(solutionKey), context: contextHash };
}
