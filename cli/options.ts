// The options that commands share, and the parsing of their values.
import type { Options } from 'yargs';
import type { EngineChoice } from '../emulator/execute.js';
import type { Selection } from '../runner/files/plan.js';
import { UsageError } from './exit.js';

/** What yargs gives for an option: a list when it was repeated. */
type Given = string | string[];
type ValueOption<T> = Options & { coerce(given: Given): T };

/** Every value is taken as text, so that yargs never rounds or reinterprets it. */
function option<T>(describe: string, coerce: (given: Given) => T): ValueOption<T> {
  // yargs reports a missing value itself, but only after it has coerced it.
  const unlessMissing = (given: Given): T =>
    [given].flat().includes(undefined as never) ? (undefined as T) : coerce(given);
  return { describe, type: 'string', nargs: 1, coerce: unlessMissing };
}

/** When it is repeated, the last one counts. */
export function single<T = string>(describe: string, parse: (text: string) => T = (text) => text as T): ValueOption<T> {
  return option(describe, (given) => parse([given].flat().at(-1) as string));
}

export function repeatable(describe: string): ValueOption<string[]> {
  return option(describe, (given) => [given].flat());
}

/** Repeatable, and split at the commas outside brackets. */
export function commaList(describe: string): ValueOption<string[]> {
  return option(describe, (given) =>
    [given].flat().flatMap((text) => text.split(/,(?![^(<]*[)>])/).map((part) => part.trim())),
  );
}

export function choice<T extends string>(name: string, describe: string, choices: readonly T[]): ValueOption<T> {
  const parse = (text: string): T => {
    const found = choices.find((each) => each === text.toLowerCase());
    if (found) return found;
    throw new UsageError(`--${name} takes one of ${choices.join(', ')}, not "${text}"`);
  };
  return { ...single(describe, parse), choices };
}

export function wholeNumber(name: string, least: number, most: number): (text: string) => number {
  return (text) => {
    const value = /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : Number.NaN;
    if (value >= least && value <= most) return value;
    throw new UsageError(`--${name} takes a whole number from ${least} to ${most}, not "${text}"`);
  };
}

function seconds(text: string): number {
  const value = Number(text);
  if (value > 0 && value <= 1e6) return value;
  throw new UsageError(`--timeout takes a number of seconds above 0 and up to 1000000, not "${text}"`);
}

export function parseShard(text: string): Selection['shard'] {
  const [index, count] = /^(\d{1,9})\/(\d{1,9})$/.exec(text)?.slice(1).map(Number) ?? [0, 0];
  if (index >= 1 && index <= count) return { index, count };
  throw new UsageError(`--shard takes I/N with I from 1 to N, such as 1/3, not "${text}"`);
}

const ENGINES: readonly EngineChoice[] = ['auto', 'unicorn', 'builtin', 'native', 'all'];

export const RUN_OPTIONS = {
  engine: choice('engine', 'What executes the code (default: auto)', ENGINES),
  timeout: single('Seconds for a test that sets none (default: 30)', seconds),
} satisfies Record<string, Options>;

export const PROOF_OPTIONS = {
  seed: single("Seed for the prover's random inputs (default: 0)", wholeNumber('seed', 0, Number.MAX_SAFE_INTEGER)),
  strict: { describe: 'Fail a test that has a warning', type: 'boolean' },
  'emit-smt': single("Write the solver's queries to this folder"),
} satisfies Record<string, Options>;

export const JSON_OPTION = {
  json: { describe: 'Print the result as JSON', type: 'boolean' },
} satisfies Record<string, Options>;

/** The keys of a test that `equiv` and `run` both take. */
export const CODE_OPTIONS = {
  given: repeatable("A starting value: rax=1, 'xmm0={f32: 1.5}' or '[rdi]={u8: 1}'"),
  signature: single("A C prototype, such as 'int f(int x)'"),
  buffers: repeatable("The memory of a pointer: dst=n or 'src={count: n, align: 16}'"),
  let: repeatable("A name for an expression: 'P=(1 << 255) - 19'"),
  allow: commaList('The code of a warning to leave out'),
  mode: commaList('64 or 32'),
  entry: commaList('The symbol to start at'),
  syntax: commaList('intel, att, nasm or masm (default: detected)'),
  abi: commaList('sysv, ms, cdecl, stdcall or fastcall'),
  compiler: commaList('A gcc or clang name'),
  cflags: repeatable('Compiler flags (default: -O2)'),
  assembler: commaList('as, clang, nasm, yasm or builtin'),
  asflags: repeatable('Assembler flags'),
  externals: repeatable("The prototype of a function that nothing defines: 'int sink(int)'"),
  origin: single('The load address'),
  steps: single('The most instructions in one run (default: 10000000)'),
  ...JSON_OPTION,
} satisfies Record<string, Options>;
