// The command as a process of its own.
import { execFileSync, spawn } from 'node:child_process';
import { packagePath } from '../core/paths.js';

export const ASMSPEC = packagePath('dist', 'asmspec.cjs');
const MEGABYTE = 1000;

/** Extra certificates slow every start of Node, which would flatter the ratios. */
export const ENVIRONMENT: NodeJS.ProcessEnv = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** In kilobytes, for a process and its children together. */
function residentSize(pid: number): number {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' }).trim().split('\n');
  const processes = rows.map((row) => row.trim().split(/\s+/).map(Number));
  return processes.reduce((sum, [own, parent, size]) => (own === pid || parent === pid ? sum + size : sum), 0);
}

/** Of the command with these arguments, in megabytes. */
export async function peakMemory(...args: string[]): Promise<number> {
  const child = spawn(process.execPath, [ASMSPEC, ...args], { env: ENVIRONMENT, stdio: 'ignore' });
  let peak = 0;
  const timer = setInterval(() => {
    peak = Math.max(peak, residentSize(child.pid as number));
  }, 100);
  const status = await new Promise((resolve) => child.on('exit', resolve));
  clearInterval(timer);
  if (status !== 0) throw new Error(`asmspec ${args.join(' ')} failed`);
  return peak / MEGABYTE;
}
