// What the `dotnet` of a wrapped job starts for restore, build, test, publish and pack: `shim.js JOB VERB ARGS...`.

import { endLike } from '../dotnet/attached.js';
import { isVerb } from '../dotnet/options.js';
import { readJob } from '../job/wrapped/environment.js';
import { hasCode } from '../model/errors.js';
import { forward } from './forward.js';

const [folder = '', verb, ...args] = process.argv.slice(2);
if (!isVerb(verb)) throw new Error('This program is for futd wrap to start.');

// A reader that stops early, such as `head`, is no reason to abandon a build.
process.stdout.on('error', (error) => {
  if (!hasCode(error, 'EPIPE', 'EIO')) throw error;
});

endLike(await forward(readJob(folder), verb, args, { ...process.env }));
