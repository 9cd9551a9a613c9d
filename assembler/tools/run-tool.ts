import { spawn } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';

export interface ToolResult {
  /** Why it was ended early, if it was. */
  stopped?: 'time' | 'output';
  succeeded: boolean;
  /** Standard error. */
  messages: string;
  /** Standard output, if it was asked for. */
  printed: string;
}

const MOST_OUTPUT = 1 << 20;
/** For prlimit, where there is one: a source such as `#include "/dev/zero"` must not use up the machine. */
const RESOURCE_LIMITS = [`--data=${2 ** 31}`, `--fsize=${2 ** 28}`, '--core=0'];

/** A relative folder on the PATH would let a checkout supply its own "gcc", so those are passed over. */
export function findOnPath(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  const paths = folders.map((folder) => join(folder, process.platform === 'win32' ? `${name}.exe` : name));
  return paths.find((path) => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

const running = new Set<() => void>();
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function endAll(): void {
  for (const end of running) end();
}

/** A tool has its own process group, which the terminal's signals do not reach. */
function passOn(signal: NodeJS.Signals): void {
  endAll();
  watchExit('off');
  if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
}

function watchExit(action: 'on' | 'off'): void {
  process[action]('exit', endAll);
  for (const signal of SIGNALS) process[action](signal, passOn);
}

export interface ToolOptions {
  environment?: NodeJS.ProcessEnv;
  /** An open file, which the program gets as descriptor 3. */
  log?: number;
  printed?: boolean;
}

/** Runs a program with no shell and no input. At a limit, it is ended with everything that it has started. */
export function runTool(
  path: string,
  args: readonly string[],
  folder: string,
  seconds: number,
  { environment = process.env, log, printed }: ToolOptions = {},
): Promise<ToolResult> {
  const limiter = process.platform === 'linux' ? findOnPath('prlimit') : undefined;
  const limits = [...RESOURCE_LIMITS, `--cpu=${Math.ceil(seconds) + 1}`];
  const detached = process.platform !== 'win32';
  const child = spawn(limiter ?? path, limiter ? [...limits, '--', path, ...args] : args, {
    cwd: folder,
    env: { ...environment, LC_ALL: 'C', TMPDIR: folder },
    stdio: ['ignore', printed ? 'pipe' : 'ignore', 'pipe', log ?? 'ignore'],
    detached,
  });
  const result: ToolResult = { succeeded: false, messages: '', printed: '' };
  const end = (): void => {
    try {
      if (child.pid !== undefined) process.kill(detached ? -child.pid : child.pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
  };
  const stop = (reason: ToolResult['stopped']): void => {
    result.stopped ??= reason;
    end();
  };
  if (running.size === 0) watchExit('on');
  running.add(end);
  const timer = setTimeout(stop, seconds * 1000, 'time');
  for (const [stream, key] of [
    [child.stderr, 'messages'],
    [child.stdout, 'printed'],
  ] as const) {
    stream?.setEncoding('utf8').on('data', (text: string) => {
      if (result[key].length > MOST_OUTPUT) stop('output');
      else result[key] += text;
    });
  }
  child.on('error', (error) => {
    result.messages += error.message;
  });
  return new Promise((resolve) => {
    child.on('close', (status) => {
      clearTimeout(timer);
      running.delete(end);
      if (running.size === 0) watchExit('off');
      resolve({ ...result, succeeded: status === 0 && !result.stopped });
    });
  });
}
