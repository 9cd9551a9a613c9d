// Runs a compiler or an assembler on code that may be a stranger's. Nothing that it wrote or said is used until the
// files that it read have been checked.
import {
  closeSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { InputError, type Position } from '../../core/diagnostic.js';
import { LIMITS } from '../../core/limits.js';
import { readBytes } from '../../core/read-text.js';
import { cachedOutput, digestOf, storeOutput } from './cache.js';
import { foldersAround, isGivenDirectly, real, trustedFolders, trustsEverything } from './project.js';
import { type Bounds, checkReads, type Read, readsCausedByCode } from './reads.js';
import { runTool, type ToolResult } from './run-tool.js';
import { dependenciesIn, headersIn, wayToReadIn } from './unwatched.js';
import { accessesIn, watcherPath, watcherProblem } from './watcher.js';

/** What a tool knows its input and its output as. They are in its working folder. */
export const SOURCE_NAME = 'asmspec-source';
export const OUTPUT_NAME = 'asmspec-output';

export interface ToolJob {
  /**
   * - `compiler`: gcc or clang with `-S` or `-E`, so that it assembles nothing.
   * - `gnu-assembler`: as, gcc or clang on text that needs no preprocessing.
   * - `other`: nasm, yasm or rustc. Their languages can read the environment, so they get none.
   */
  kind: 'compiler' | 'gnu-assembler' | 'other';
  tool: { name: string; path: string };
  /** They are trusted, so a spec's flags must have been held to an allow-list. */
  args: readonly string[];
  input: string | Uint8Array;
  /** In place of `SOURCE_NAME`. */
  inputName?: string;
  /** The file that the input came from: the spec itself, or one that it names. */
  sourceFile: string;
  at: Position;
  /** The tool's own headers and libraries. */
  systemFolders?: readonly string[];
  /** More files for the working folder, by their relative paths. */
  files?: Readonly<Record<string, string>>;
  /** In place of the limit for one compile. */
  seconds?: number;
}

export interface ToolOutcome {
  /** Absent when the tool failed. */
  output?: Uint8Array;
  /** Standard error. */
  messages: string;
}

/** The variables by which compilers find their headers and their parts, or change what they make. */
const STEERS_TOOLS = /PATH$|^(GCC|CCC|CLANG|NIX|LD)_|^(SDKROOT|SOURCE_DATE_EPOCH)$/;
const DEPENDENCIES = `${SOURCE_NAME}.d`;
const LOG = 'accesses';

function environmentFor({ kind }: ToolJob): NodeJS.ProcessEnv {
  const isKept = (name: string): boolean => kind !== 'other' || /^SystemRoot$/i.test(name);
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => isKept(name)));
  // With these, a tool has no cause to read the time zone's file, or a cache of its own.
  return { ...inherited, TZ: 'UTC0', CCACHE_DISABLE: '1' };
}

function secondsFor({ seconds = LIMITS.compileSeconds }: ToolJob): number {
  return seconds;
}

function keyOf(job: ToolJob): string {
  const { tool, args, input, files = {}, systemFolders = [], sourceFile, at } = job;
  const host = args.some((flag) => flag.endsWith('=native')) ? cpus()[0]?.model : '';
  const settings = Object.entries(environmentFor(job)).filter(([name]) => STEERS_TOOLS.test(name));
  const named = sourceFile === at.file ? '' : resolve(sourceFile);
  const bounds = [foldersAround(at.file), isGivenDirectly(at), named, systemFolders, trustedFolders()];
  return digestOf(input, JSON.stringify([tool.path, args, files, host, settings.sort(), bounds]));
}

function refuseUnlessKnown({ kind, tool, input, at }: ToolJob, reason: string): void {
  if (kind === 'compiler' || trustsEverything()) return;
  const hint = 'if the spec is yours, set ASMSPEC_TRUST=/';
  const because = `since the files that it reads cannot be checked here (${reason})`;
  if (kind === 'other') throw new InputError('unconfined-tool', `${tool.name} is not run, ${because}`, at, hint);
  const way = wayToReadIn(Buffer.from(input).toString('latin1'));
  if (way) throw new InputError('unconfined-tool', `${tool.name} is not given ${way}, ${because}`, at, hint);
}

interface Observed {
  result: ToolResult;
  reads: Read[];
  /** Every path that the output may depend on, when that is known. */
  lookups?: string[];
}

async function runWatched(job: ToolJob, bounds: Bounds): Promise<Observed> {
  const { scratch } = bounds;
  const logPath = join(scratch, '..', LOG);
  const log = openSync(logPath, 'w');
  const args = [job.tool.path, ...job.args];
  const options = { environment: environmentFor(job), log };
  const result = await runTool(watcherPath(), args, scratch, secondsFor(job), options).finally(() => closeSync(log));
  const accesses = accessesIn(readFileSync(logPath), scratch);
  const paths = new Set(accesses.flatMap((access) => (access.kind === 'start' ? [] : access.path)));
  const lookups = [...paths].filter((path) => !path.startsWith(scratch) && !/^\/(proc|sys|dev)\//.test(path));
  return { result, reads: readsCausedByCode(accesses, bounds), lookups };
}

async function runUnwatched(job: ToolJob, { scratch }: Bounds): Promise<Observed> {
  const { kind, tool, input } = job;
  const args = [...(kind === 'compiler' ? ['-H', '-MD', '-MF', DEPENDENCIES] : []), ...job.args];
  const result = await runTool(tool.path, args, scratch, secondsFor(job), { environment: environmentFor(job) });
  const rule = existsSync(join(scratch, DEPENDENCIES)) ? readFileSync(join(scratch, DEPENDENCIES), 'utf8') : '';
  const reads = [...(kind === 'compiler' ? headersIn(result.messages) : []), ...dependenciesIn(rule)]
    .map((path) => (isAbsolute(path) ? path : scratch + sep + path))
    .map((path) => ({ path, file: real(path) }));
  result.messages = result.messages.replace(/^\.+ .*\n/gm, '');
  // A compiler does not list where it looked in vain, so only code that cannot look anywhere is cached.
  const text = Buffer.from(input).toString('latin1');
  const isClosed = kind === 'compiler' ? !/#|%:|\?\?=/.test(text) : kind === 'gnu-assembler' && !wayToReadIn(text);
  return { result, reads, lookups: isClosed ? [tool.path] : undefined };
}

async function runIn(scratch: string, job: ToolJob, key: string): Promise<ToolOutcome> {
  const { tool, at, sourceFile, systemFolders = [] } = job;
  for (const [name, contents] of Object.entries({ ...job.files, [job.inputName ?? SOURCE_NAME]: job.input })) {
    mkdirSync(dirname(join(scratch, name)), { recursive: true });
    writeFileSync(join(scratch, name), contents);
  }
  const bounds = { at, sourceFile, systemFolders, scratch };
  const problem = watcherProblem();
  if (problem) refuseUnlessKnown(job, problem);
  const started = Date.now() + 1;
  const { result, reads, lookups } = await (problem ? runUnwatched : runWatched)(job, bounds);
  if (!trustsEverything()) checkReads(reads, bounds);
  const excess = { time: `ran for longer than the limit of ${secondsFor(job)} s`, output: 'printed too much' };
  if (result.stopped) throw new InputError('compile-limit', `${tool.name} ${excess[result.stopped]}`, at);
  const { messages } = result;
  if (!result.succeeded) return { messages };
  const made = { output: readBytes(join(scratch, OUTPUT_NAME), at), messages };
  if (lookups) storeOutput(key, made, lookups, started);
  return made;
}

async function runInScratch(job: ToolJob, key: string): Promise<ToolOutcome> {
  let folder: string;
  try {
    folder = realpathSync.native(mkdtempSync(join(tmpdir(), 'asmspec-')));
  } catch {
    const hint = 'set TMPDIR to a folder that can be written to';
    throw new InputError('no-scratch', `cannot make a folder to compile in, under ${tmpdir()}`, job.at, hint);
  }
  try {
    return await runIn(join(folder, 'work'), job, key);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

let turns: Promise<unknown>[] | undefined;

/** The outcome of a job, from the cache when it can be. No more tools run at once than there are cores. */
export async function runConfined(job: ToolJob): Promise<ToolOutcome> {
  const key = keyOf(job);
  const cached = cachedOutput(key);
  if (cached) return cached;
  turns ??= Array.from({ length: availableParallelism() }, () => Promise.resolve());
  const done = (turns.shift() as Promise<unknown>).then(() => runInScratch(job, key));
  turns.push(done.catch(() => undefined));
  return done;
}
