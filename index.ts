// The library. What is exported here is a promise to its users, so it is kept small.
import type { Diagnostic } from './core/diagnostic.js';
import type { Abi } from './core/signature.js';
import type { AssemblerName, Mode, Syntax } from './core/source.js';
import { fileResult } from './runner/files/file-result.js';
import { planFile } from './runner/files/plan.js';
import { type InlineKeys, provePair, runInline } from './runner/inline/inline.js';
import type { CodeResult } from './runner/inline/run-code.js';
import type { RunOptions } from './runner/options.js';
import type { TestResult } from './runner/results/results.js';
import { runTest } from './runner/run-test.js';

export type { CodeResult, Diagnostic, TestResult };

export type Options = Pick<RunOptions, 'engine' | 'seed' | 'timeout' | 'strict'>;

/** A value as a spec would give it: `42n`, `'0xff'`, `{ f32: [1.5, 2] }`. Under `mem`, values by address. */
export type Value = bigint | number | boolean | string | readonly Value[] | { readonly [key: string]: Value };

/** A setting for both sides, or for each. */
type PerSide<T> = T | readonly [T, T];

export interface CodeOptions extends Options {
  given?: Readonly<Record<string, Value>>;
  signature?: string;
  /** As in a spec: `{ dst: 'n', src: { count: 'n', align: 16 } }`. */
  buffers?: Readonly<Record<string, Value>>;
  let?: Readonly<Record<string, string | number | bigint>>;
  allow?: readonly string[];
  externals?: readonly string[];
  steps?: number;
  mode?: Mode;
  syntax?: Syntax;
  abi?: Abi;
  entry?: string;
  compiler?: string;
  cflags?: string;
  assembler?: AssemblerName;
  asflags?: string;
}

export interface ProveOptions
  extends Options,
    Pick<CodeOptions, 'given' | 'signature' | 'buffers' | 'let' | 'allow' | 'externals' | 'steps'> {
  compare?: readonly string[];
  ignore?: readonly string[];
  assume?: string | readonly string[];
  unroll?: number;
  secret?: readonly string[];
  sample?: number;
  mode?: PerSide<Mode>;
  syntax?: PerSide<Syntax>;
  abi?: PerSide<Abi>;
  entry?: PerSide<string>;
  compiler?: PerSide<string>;
  cflags?: PerSide<string>;
  assembler?: PerSide<AssemblerName>;
  asflags?: PerSide<string>;
}

/** What `runCode` throws when the code or a value is malformed, or nothing can run it; under `strict`, for a warning too. */
export class AsmspecError extends Error {
  override readonly name: string = 'AsmspecError';

  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(diagnostics.map(({ at, message }) => `${at.file}:${at.line}: ${message}`).join('\n'));
  }
}

/** Past 2^53 a JavaScript number has already lost bits, so an integer register must not take it at face value. */
function spell(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(spell).join(', ')}]`;
  if (typeof value === 'object')
    return `{${Object.entries(value)
      .map(([key, item]) => `${JSON.stringify(key)}: ${spell(item)}`)
      .join(', ')}}`;
  if (typeof value !== 'number') return typeof value === 'string' ? JSON.stringify(value) : String(value);
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'inf');
  return Object.is(value, -0) ? '-0.0' : Number.isSafeInteger(value) ? String(value) : value.toExponential();
}

function assignments(given: CodeOptions['given'] = {}): string[] {
  return Object.entries(given).flatMap(([key, value]) =>
    key.toLowerCase() === 'mem' && typeof value === 'object'
      ? Object.entries(value).map(([address, item]) => `[${address}]=${spell(item)}`)
      : `${key}=${spell(value)}`,
  );
}

/** The options that a command line would give as `name=value`. */
function asWords(
  options: Pick<CodeOptions, 'given' | 'buffers' | 'let'>,
): Record<'given' | 'buffers' | 'let', InlineKeys['given']> {
  const named = (values: CodeOptions['buffers']): string[] | undefined =>
    values &&
    Object.entries(values).map(([name, value]) => `${name}=${typeof value === 'object' ? spell(value) : value}`);
  return { given: assignments(options.given), buffers: named(options.buffers), let: named(options.let) };
}

/** Runs the tests of a spec file, in order. Bad input comes back as entries in `error`. */
export async function runFile(path: string, options: Options = {}): Promise<TestResult[]> {
  const { header, tests } = planFile(path, 0, {});
  const results: TestResult[] = [];
  for (const test of tests) results.push(await runTest(test, options));
  return fileResult(header, results).tests;
}

/** Runs assembly, or the file at that path, once. */
export async function runCode(
  code: string,
  options: CodeOptions = {},
): Promise<CodeResult & { warnings: Diagnostic[] }> {
  const { value, diagnostics } = await runInline(code, { ...options, ...asWords(options) }, options);
  if (!value) throw new AsmspecError(diagnostics.filter(({ severity }) => severity === 'error'));
  if (options.strict && diagnostics.length > 0) throw new AsmspecError(diagnostics);
  return { ...value, warnings: diagnostics };
}

/** Proves two pieces of code equivalent, or finds where they differ. Each is assembly or a path. */
export function prove(a: string, b: string, options: ProveOptions = {}): Promise<TestResult> {
  const assume = typeof options.assume === 'string' ? [options.assume] : options.assume;
  return provePair(a, b, { ...options, assume, ...asWords(options) }, options);
}
