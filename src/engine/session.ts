import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import type { Today } from '../check/stages.js';
import { warmUpCompiler } from '../dotnet/compiler.js';
import { msbuildArguments } from '../dotnet/msbuild.js';
import { runDotnet } from '../dotnet/process.js';
import { Observer } from '../inputs/observer.js';
import { SettledProjects } from '../inputs/settled.js';
import type { Emit } from '../model/events.js';
import { rootOf } from '../model/paths.js';
import type { Environment } from '../model/settings.js';
import { ScannedSdk } from '../record/xml/scanned-files.js';
import { Scanner } from '../record/xml/scanner.js';
import { Cache } from '../store/cache.js';
import { LocalStore } from '../store/local-store.js';
import { DriveClock } from '../workspace/drive-clock.js';
import { remove, uniqueName } from '../workspace/files.js';
import { hashValue } from '../workspace/hash.js';
import { hideFromGit } from '../workspace/ignore.js';
import { Ledger } from '../workspace/ledger.js';
import { Placer } from '../workspace/place.js';
import { Roots, withSlashes } from '../workspace/roots.js';
import { KeptLogs } from './kept-logs.js';
import { TRACKING_RULES } from './setup/context.js';
import type { Setup } from './setup/setup.js';

/** `dotnet build` cannot be told to leave out its summary, which repeats each error and speaks of one wave only. */
const SUMMARY_HEADING = /^Build (succeeded|FAILED)\.$/;

const NO_SERVERS = /disable-build-servers|UseSharedCompilation/i;

/** What the steps of one run share. */
export class Session {
  readonly cache: Cache;
  readonly settled = new SettledProjects();
  readonly clock: DriveClock;
  roots: Roots;
  /** Wait for it before `close`. */
  warmUp: Promise<void> | undefined;
  private readonly hashes: Ledger;
  private readonly scannedSdk: ScannedSdk;
  private placed: { ledger: Ledger; placer: Placer } | undefined;
  private scratch: string | undefined;
  private readonly keptLogs: KeptLogs;

  constructor(
    readonly setup: Setup,
    readonly emit: Emit,
    readonly signal: AbortSignal,
  ) {
    const { settings, roots } = setup;
    const store = new LocalStore(settings.cacheDirectory);
    const warn = (message: string): void => emit({ type: 'warning', message });
    this.cache = new Cache(store, {
      solution: setup.solutionKey,
      context: setup.contextHash,
      readOnly: settings.readOnly,
      warn,
    });
    this.roots = roots;
    this.clock = new DriveClock(dirname(setup.solution.entry));
    this.keptLogs = new KeptLogs(setup);
    this.hashes = new Ledger(store.workspaceFile(roots.paths.workspace, `hashes-${TRACKING_RULES}.json`));
    const scanName = `scanned-${hashValue([setup.sdk, TRACKING_RULES])}.gz`;
    this.scannedSdk = new ScannedSdk(store.workspaceFile(roots.paths.dotnet, scanName));
  }

  usePackageFolder(packages: string): void {
    this.roots = new Roots({ ...this.roots.paths, packages: resolve(packages) }, this.roots.options);
  }

  /** Use it only once the package folder is known. */
  get placer(): Placer {
    if (!this.placed) {
      // Text outputs are rewritten for the roots, so what is in place depends on them.
      const ledger = new Ledger(
        this.cache.store.workspaceFile(this.roots.paths.workspace, `placed-${hashValue(this.roots.paths)}.json`),
      );
      this.placed = { ledger, placer: new Placer(this.roots, ledger, this.clock) };
    }
    return this.placed.placer;
  }

  /** A new look at the workspace. */
  look(): Today {
    const { settings, solution, config, context, startedAt, stamps } = this.setup;
    const { roots, settled, hashes, clock } = this;
    const { directory, environment } = settings;
    const hidden = [
      roots.store(this.cache.store.root),
      withSlashes(relative(roots.paths.workspace, roots.paths.packages)),
    ];
    const observer = new Observer({
      roots,
      solution,
      config,
      environment,
      directory,
      settings: context,
      startedAt,
      settled,
      hashes,
      clock,
      hidden,
    });
    return { observer, stamps, variableNames: (digest) => this.cache.variableNames(digest) };
  }

  newScanner(): Scanner {
    return new Scanner(this.roots, this.setup.settings.environment, this.scannedSdk);
  }

  /** Scans an imported file before it is needed, if it is one that never changes. */
  readonly scanAhead = (path: string): void => {
    if (rootOf(this.roots.store(path)) === 'dotnet') this.scannedSdk.read(path);
  };

  /** A path in a private folder that goes when the run ends. Binary logs hold secrets. */
  scratchFile(extension: string): string {
    // MSBuild logs the long spelling of a Windows path such as C:\Users\RUNNER~1.
    this.scratch ??= realpathSync.native(mkdtempSync(join(tmpdir(), 'futd-')));
    return join(this.scratch, uniqueName() + extension);
  }

  scratchFolder(): string {
    const folder = this.scratchFile('');
    mkdirSync(folder);
    return folder;
  }

  /** A build is over before profile-guided optimisation pays, or optimising any but the hottest code. The number is hex. */
  get buildEnvironment(): Environment {
    return { DOTNET_TieredPGO: '0', DOTNET_TC_CallCountThreshold: '400', ...this.setup.settings.environment };
  }

  /** Call it as soon as something is known to be stale. */
  expectCompilation(): void {
    const { sdk, switches, solution, settings } = this.setup;
    const unwanted = /^false$/i.test(settings.environment.UseSharedCompilation ?? '');
    if (this.warmUp || sdk.msbuild || unwanted || switches.some((each) => NO_SERVERS.test(each))) return;
    const isCSharp = solution.named.some((path) => path.endsWith('.csproj'));
    const options = { directory: this.scratchFolder(), environment: this.buildEnvironment, signal: this.signal };
    // It is only a head start.
    this.warmUp = isCSharp ? warmUpCompiler(sdk, options).catch(() => undefined) : Promise.resolve();
  }

  /** Runs `dotnet build`, passing on what it prints. */
  async dotnetBuild(
    target: string,
    args: readonly string[],
    log?: string,
    variables: Environment = {},
  ): Promise<boolean> {
    const { directory } = this.setup.settings;
    const logging = log ? [`-bl:LogFile=${log};ProjectImports=None`] : [];
    const tuned = { ...this.buildEnvironment, ...variables };
    const program = this.setup.sdk.msbuild?.program;
    const complete = {
      MSBUILDLOGIMPORTS: '1',
      MSBUILDTARGETOUTPUTLOGGING: 'true',
      MSBUILDTRUNCATETASKINPUTS: undefined,
      // Before SDK 10 a node reads those only when it starts, so futd must not be given one that a plain build left.
      ...((program || Number.parseInt(this.setup.sdk.version, 10) < 10) && {
        MSBUILDNODEHANDSHAKESALT: `${tuned.MSBUILDNODEHANDSHAKESALT ?? ''}futd`,
      }),
    };
    const command = program ? [target, ...msbuildArguments(args)] : ['build', target, ...args];
    const startedAt = Date.now();
    let inSummary = false;
    try {
      return await runDotnet([...command, '-nologo', ...logging], {
        program,
        directory,
        environment: log ? { ...tuned, ...complete } : tuned,
        signal: this.signal,
        onLine: (line) => {
          inSummary ||= SUMMARY_HEADING.test(line);
          if (!inSummary && !(log && line.includes(log))) this.emit({ type: 'dotnet-output', line });
        },
      });
    } finally {
      this.emit({ type: 'dotnet-finished' });
      if (log) this.keptLogs.keep(log, args.includes('-t:Restore') ? 'restore' : 'build', this.clock.at(startedAt));
    }
  }

  close(): void {
    if (this.scratch) remove(this.scratch);
    this.scratch = undefined;
    this.cache.write(() => {
      const { root } = this.cache.store;
      if (rootOf(this.roots.store(root)) === 'workspace') hideFromGit(root);
      this.hashes.save();
      this.scannedSdk.save();
      this.placed?.ledger.save();
    });
    this.cache.enforceCap(this.setup.settings.maxCacheBytes);
  }
}
