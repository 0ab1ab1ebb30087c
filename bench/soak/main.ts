import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { keyOf, type WireEntry } from '../../src/model/protocol.js';
import { describeMachine, type Listener, quantile, Site, type StoreKind, storeOption } from '../server/site.js';
import { Client, Fault } from './client.js';

const [KiB, MiB] = [1024, 1024 ** 2];
const PROJECTS = 40;
const REFS = ['main', 'topic', 'refs/pull/1/merge', 'refs/pull/2/merge'];
/** The longer one outlasts the server's timeouts. */
const PAUSE_SECONDS = [5, 25];
/** Memory is compared between these parts of the run, in which one server runs undisturbed. */
const WINDOWS = { earlier: [0.6, 0.7], last: [0.9, 1] } as const;
const MOST_GROWTH = 1.2;
/** In a shorter run, the server's heap is still finding its size. */
const MINUTES_TO_JUDGE_MEMORY = 10;

const { minutes, clients, capMib, store } = new Command('npm run bench -- soak')
  .description('Saves and reads under a small cap, while servers are killed and the bucket is paused. Needs Linux.')
  .option('--minutes <count>', 'how long it runs', Number, 20)
  .option('--clients <count>', 'how many work at once', Number, 8)
  .option('--cap-mib <size>', "the server's --max-size", Number, 256)
  .addOption(storeOption())
  .parse()
  .opts<{ minutes: number; clients: number; capMib: number; store: StoreKind }>();
const flags = ['--max-size', `${capMib}MB`, '--sweep-interval', '10s'];
const site = new Site();
const servers: Listener[] = [];
const statuses = new Map<number, number>();
const counts = { saved: 0, checked: 0, evicted: 0, keptChecks: 0, kills: 0, pauses: 0 };
const faults: string[] = [];
const memory: { progress: number; mebibytes: number }[] = [];
let startedAt = 0;
let lastSavedAt = 0;
const progress = (): number => (Date.now() - startedAt) / (minutes * 60_000);

async function repeat(step: () => Promise<void>): Promise<void> {
  while (progress() < 1)
    await step().catch((error: unknown) => {
      if (error instanceof Fault) faults.push(error.message);
    });
}

/** One in twenty entries has a file that a bucket takes in several parts. */
async function saveAndRead(client: Client): Promise<void> {
  const sizes = [randomInt(64 * KiB), randomInt(64 * KiB), randomInt(20) === 0 ? 6 * MiB : randomInt(MiB)];
  if (await client.save(randomInt(PROJECTS), sizes)) {
    counts.saved++;
    lastSavedAt = progress();
  }
  const { entries } = await client.lookUp();
  for (let round = 0; round < 2 && entries.length > 0; round++)
    counts[(await client.check(entries[randomInt(entries.length)] as WireEntry)) ? 'checked' : 'evicted']++;
}

/** A small repository is far within its share, so nothing that was acknowledged to it may ever go. */
function keeper(client: Client): () => Promise<void> {
  const acknowledged = new Map<number, WireEntry>();
  return async () => {
    await sleep(200);
    const project = randomInt(PROJECTS);
    // A save that is never answered may still have taken its place.
    acknowledged.delete(project);
    const saved = await client.save(project, [randomInt(4 * KiB)]);
    if (saved) acknowledged.set(project, saved);
    const offered = new Set((await client.lookUp()).entries.map(keyOf));
    const lost = [...acknowledged.values()].filter((entry) => !offered.has(keyOf(entry)));
    if (lost.length > 0) throw new Fault(`${lost.map(keyOf).join(', ')} was acknowledged, and is gone.`);
    counts.keptChecks += acknowledged.size;
  };
}

/** A bucket's first replica is never killed. A folder's only server is, in the first half. */
async function disturb(): Promise<void> {
  const { bucket } = site;
  for (let round = 0; ; round++) {
    await sleep(randomInt(5000, 20_000));
    if (progress() >= (bucket ? 0.9 : 0.5)) return;
    if (bucket && round % 3 === 1) {
      bucket.freeze();
      await sleep((PAUSE_SECONDS[counts.pauses++ % PAUSE_SECONDS.length] ?? 0) * 1000);
      bucket.thaw();
    } else {
      const victim = servers.at(-1) as Listener;
      if (!victim.isRunning()) faults.push('A server ended by itself.');
      await victim.stop('SIGKILL');
      servers[servers.length - 1] = await site.startServer(flags, victim.port);
      counts.kills++;
    }
  }
}

async function sampleMemory(): Promise<void> {
  await sleep(1000);
  if (servers[0]?.isRunning()) memory.push({ progress: progress(), mebibytes: servers[0].mebibytes('VmRSS') });
}

function medianMemory([from, to]: readonly [number, number]): number {
  const samples = memory.filter((sample) => sample.progress >= from && sample.progress <= to);
  return quantile(
    samples.map(({ mebibytes }) => mebibytes),
    0.5,
  );
}

try {
  console.log(describeMachine());
  if (store === 'bucket') await site.useBucket();
  for (let count = store === 'bucket' ? 2 : 1; count > 0; count--) servers.push(await site.startServer(flags));
  const urls = servers.map(({ url }) => url);
  const clientFor = async (...grant: string[]) => new Client(urls, await site.createToken(...grant), statuses);
  const busy: Client[] = [];
  for (let at = 0; at < clients; at++)
    busy.push(
      await clientFor('--repo', `example/busy-${Math.floor(at / REFS.length)}`, '--ref', REFS[at % REFS.length] ?? ''),
    );
  const small = await clientFor('--repo', 'example/small', '--ref', 'main');
  const administrator = await clientFor('--admin');

  startedAt = Date.now();
  const work = busy.map((client) => repeat(() => saveAndRead(client)));
  await Promise.all([...work, repeat(keeper(small)), repeat(sampleMemory), disturb()]);

  if (!servers.every((server) => server.isRunning())) faults.push('A server ended by itself.');
  if (lastSavedAt < WINDOWS.last[0]) faults.push('Nothing was saved in the last tenth of the run.');
  const { storedBytes } = JSON.parse(String(await administrator.call('/v1/sweep', {})));
  const [earlier, last] = [medianMemory(WINDOWS.earlier), medianMemory(WINDOWS.last)];
  if (minutes >= MINUTES_TO_JUDGE_MEMORY && !(last <= earlier * MOST_GROWTH))
    faults.push(`Memory grew from ${earlier} to ${last} MiB.`);
  const answers = [...statuses].sort(([a], [b]) => a - b).map(([status, count]) => `${status || 'broken'}: ${count}`);
  console.log(
    [
      `On a ${store} for ${minutes} min. Kills: ${counts.kills}. Pauses: ${counts.pauses}`,
      `Entries: ${counts.saved} saved, ${counts.checked} read whole, ${counts.evicted} evicted before they were read`,
      `Acknowledged entries found again: ${counts.keptChecks} times`,
      `Answers: ${answers.join(', ')}`,
      `Stored at the end: ${Math.round(storedBytes / MiB)} of ${capMib} MiB`,
      `Resident memory: ${earlier} MiB at two thirds, ${last} MiB at the end, ${servers[0]?.mebibytes('VmHWM')} MiB at most`,
      faults.length > 0 ? `Faults: ${faults.length}` : 'No fault.',
      ...[...new Set(faults)].slice(0, 10),
    ].join('\n'),
  );
  process.exitCode = faults.length > 0 ? 1 : 0;
} finally {
  await site.close();
}
