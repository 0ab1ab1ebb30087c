import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll } from 'vitest';
import { DUMMY_AWS } from './dummy-aws.ts';
import { succeeds } from './needs.ts';
import { start } from './process.ts';

const FIND_MOTO = 'import importlib.util, sys; sys.exit(not importlib.util.find_spec("moto"))';
/** moto checks a write's condition and then writes, in two steps. S3 does both in one. */
const SERVE = `
import logging, threading
from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
app, lock = DomainDispatcherApplication(create_backend_app), threading.Lock()
def one_at_a_time(environ, respond):
    with lock:
        return app(environ, respond)
logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, one_at_a_time, threaded=True)
print(server.port, flush=True)
server.serve_forever()
`;

/** moto's S3 server on loopback, for the tests of one file. */
export function useMoto() {
  const moto = {
    present: succeeds('python3', '-c', FIND_MOTO),
    async newBucket() {
      const name = `futd-${randomUUID()}`;
      const { status } = await fetch(`${moto.endpoint}/${name}`, { method: 'PUT' });
      if (status !== 200) throw new Error(`moto answered ${status}.`);
      return name;
    },
  };
  if (!moto.present) return moto;
  let stop = () => undefined;
  beforeAll(async () => {
    const running = start('python3', ['-c', SERVE], { env: DUMMY_AWS });
    stop = () => running.child.kill() && running.finished;
    const port = await new Promise((resolve, reject) => {
      running.child.stdout.once('data', (line) => resolve(Number(line)));
      running.finished.then(({ output }) => reject(new Error(output)));
    });
    moto.endpoint = `http://127.0.0.1:${port}`;
  });
  afterAll(() => stop());
  return moto;
}
