import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Command } from 'commander';
import { Client, type LargeBlob, largeBlob, PROJECTS } from './client.js';
import { describeMachine, quantile, Site, type StoreKind, storeOption } from './site.js';

const TARGETS = { peakMebibytes: 300, shareOfNginx: 0.5 };

const {
  seconds,
  clients: clientCount,
  blobMib: mebibytes,
  rounds,
  store,
} = new Command('npm run bench -- server')
  .description(
    "Loads futd-server, and compares its downloads with nginx's. Needs Linux, nginx, curl and 3 GiB of disk.",
  )
  .option('--seconds <count>', 'how long the clients work', Number, 60)
  .option('--clients <count>', 'how many work at once', Number, 64)
  .option('--blob-mib <size>', 'the size of the large blob', Number, 2048)
  .option('--rounds <count>', 'how often each download is timed', Number, 5)
  .addOption(storeOption())
  .parse()
  .opts<{ seconds: number; clients: number; blobMib: number; rounds: number; store: StoreKind }>();
const run = promisify(execFile);
const site = new Site();
const { folder, data } = site;

function nginxArguments(port: number): string[] {
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${folder}/${name};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; user ${userInfo().username}; worker_processes auto; pid ${folder}/nginx.pid; events {}
    http { access_log off; log_not_found off; sendfile on; ${paths.join(' ')}
      server { listen 127.0.0.1:${port}; root ${data}; location /copied/ { sendfile off; output_buffers 2 512k; alias ${data}/; } } }`,
  );
  return ['-c', join(folder, 'nginx.conf'), '-e', 'stderr'];
}

async function clientFor(url: string, ref: string): Promise<Client> {
  return new Client(url, await site.createToken('--repo', 'example/bench', '--ref', ref));
}

/** The large blob goes up and comes down while the other clients work. */
async function load(url: string, main: Client, blob: LargeBlob): Promise<boolean> {
  const pulls: Client[] = [];
  for (let number = 1; number <= Math.min(8, clientCount); number++)
    pulls.push(await clientFor(url, `refs/pull/${number}/merge`));
  const errors: unknown[] = [];
  const durations: number[] = [];
  const startedAt = Date.now();
  const work = async (client: Client): Promise<void> => {
    while (Date.now() - startedAt < seconds * 1000) {
      const start = Date.now();
      await client.job().then(
        () => durations.push((Date.now() - start) / 1000),
        (error) => errors.push(error),
      );
    }
  };
  const large = main.putLarge(blob).then(() => main.checkLarge(blob));
  const jobs = Promise.all(Array.from({ length: clientCount }, (_, at) => work(pulls[at % pulls.length] as Client)));
  await Promise.all([jobs, large.catch((error) => errors.push(error))]);
  const requests = pulls.reduce((total, client) => total + client.requests, 0);
  console.log(
    `${clientCount} clients for ${seconds} s: ${durations.length} jobs, ${requests} requests, ${errors.length} errors;` +
      ` a job took ${quantile(durations, 0.5)} s (median), ${quantile(durations, 0.99)} s (99th percentile)`,
  );
  for (const error of errors.slice(0, 5)) console.log(error);
  return errors.length === 0 && durations.length > 0;
}

async function mebibytesPerSecond(url: string, token: string, streams: number): Promise<number> {
  const curl = ['-fsS', '--noproxy', '*', '-o', '/dev/null', '-w', '%{size_download}', '--oauth2-bearer', token, url];
  const start = performance.now();
  const answers = await Promise.all(Array.from({ length: streams }, () => run('curl', curl)));
  if (answers.some(({ stdout }) => Number(stdout) !== mebibytes * 1024 ** 2))
    throw new Error(`${url} came back short.`);
  return Math.round((streams * mebibytes * 1000) / (performance.now() - start));
}

/** In turns, so that both meet the same noise. nginx gets the better of a run with sendfile and one without. */
async function compare(
  urls: Record<'futd' | 'nginx' | 'nginxCopying', string>,
  token: string,
  streams: number,
): Promise<boolean> {
  const ours: number[] = [];
  const theirs: number[] = [];
  for (let round = 0; round < rounds; round++) {
    ours.push(await mebibytesPerSecond(urls.futd, token, streams));
    const withSendfile = await mebibytesPerSecond(urls.nginx, token, streams);
    theirs.push(Math.max(withSendfile, await mebibytesPerSecond(urls.nginxCopying, token, streams)));
  }
  const share = quantile(
    ours.map((rate, at) => rate / (theirs[at] ?? Number.NaN)),
    0.5,
  );
  console.log(
    `${streams} at once, MiB/s: futd ${ours.join(' ')}; nginx ${theirs.join(' ')}; median ratio ${share.toFixed(2)}`,
  );
  // From a bucket, the rate is mostly the store's.
  return store === 'bucket' || share >= TARGETS.shareOfNginx;
}

try {
  console.log(describeMachine());
  if (store === 'bucket') await site.useBucket();
  const futd = await site.startServer();
  const nginx = await site.launch('nginx', nginxArguments);
  const main = await clientFor(futd.url, 'main');
  const seeding = Date.now();
  await main.save((await main.lookUp()).label, [...Array(PROJECTS).keys()]);
  console.log(`Saved ${PROJECTS} projects in ${(Date.now() - seeding) / 1000} s`);

  const blob = largeBlob(mebibytes);
  const met = [await load(futd.url, main, blob)];
  if (store === 'bucket') {
    mkdirSync(data);
    await writeFile(join(data, blob.digest), blob.chunks);
  }
  const file = readdirSync(data, { recursive: true, encoding: 'utf8' }).find((path) => path.endsWith(blob.digest));
  const urls = {
    futd: `${futd.url}/v1/blobs/${blob.digest}`,
    nginx: `${nginx.url}/${file}`,
    nginxCopying: `${nginx.url}/copied/${file}`,
  };
  met.push(await compare(urls, main.token, 1), await compare(urls, main.token, 4));

  const peak = futd.mebibytes('VmHWM');
  console.log(`Peak resident memory, with a blob of ${mebibytes} MiB: ${peak} MiB`);
  met.push(peak < TARGETS.peakMebibytes);
  console.log(met.every(Boolean) ? 'Every target is met.' : 'A target is missed.');
  process.exitCode = met.every(Boolean) ? 0 : 1;
} finally {
  await site.close();
}
