// `dotnet pack` builds only the packable projects of a solution, and what they refer to; `dotnet publish` likewise.
// Building the tests and samples too would make futd the slower of the two. The answer here is only a hint: the
// shipment is dotnet's own command, which builds whatever was wrongly left out, and its record then corrects the hint.
import { UnreadableLogError } from '../../dotnet/binlog/cursor.js';
import { runDotnet } from '../../dotnet/process.js';
import { readActivity } from '../../evidence/log/read-activity.js';
import { shipmentRecord } from '../../model/records.js';
import type { Session } from '../session.js';
import { leftOutOf } from './shipment-record.js';
import type { Shipping } from './shipping.js';
import { shipmentOwner } from './shipping.js';

/** The projects of the solution that the command does not ask for. Call it after restore, since packages have a say. */
export async function projectsLeftOut(session: Session, shipping: Shipping): Promise<string[]> {
  const { setup, cache, scratch, roots, signal } = session;
  if (!setup.solution.file) return [];
  const [last] = cache.candidates(shipmentOwner(session, shipping), shipmentRecord);
  if (last) return last.record.leftOut;

  const log = scratch.file('.binlog');
  // Any target has MSBuild evaluate the projects, and this one does next to nothing else.
  const asking = [
    'build',
    setup.solution.entry,
    '--no-restore',
    '-t:GetTargetFrameworks',
    `-bl:LogFile=${log};ProjectImports=None`,
  ];
  const properties = setup.args.properties.map(([name, value]) => `-p:${name}=${value}`);
  if (!(await runDotnet([...asking, ...properties], { ...setup.settings, signal, onLine: () => {} }))) return [];
  try {
    return leftOutOf(await readActivity(log, roots), shipping.verb);
  } catch (error) {
    if (error instanceof UnreadableLogError) return [];
    throw error;
  }
}
