// Works out the code that a test runs: settings flow from the defaults to the test to each side, and lists multiply out.
import { InputError, type Position } from '../core/diagnostic.js';
import type { Code } from './code.js';
import type { Keyed } from './fields.js';
import { BUILD_KEYS, CODE_KEYS, type TestKeys, type WrittenSide } from './keys.js';
import type { Matrix, Side } from './model.js';
import { functionNameIn } from './signature.js';

type BuildKey = keyof typeof BUILD_KEYS;
type SideKeys = WrittenSide['keys'];

const CODE_NAMES = Object.keys(CODE_KEYS) as (keyof typeof CODE_KEYS)[];
const BUILD_NAMES = Object.keys(BUILD_KEYS) as BuildKey[];
const MAX_CELLS = 256;

const COMPILED_FILE = /\.(c|cc|cp|cpp|cxx|c\+\+|ii?|rs)$/i;

/** Whether any of it is C, C++ or Rust source. */
export function isCompiled({ body }: Code): boolean {
  if (body.kind === 'file') return [body.path, ...(body.others ?? [])].some((path) => COMPILED_FILE.test(path));
  return body.kind !== 'asm' && body.kind !== 'bytes';
}

function mayBeAssembly({ body }: Code): boolean {
  if (body.kind === 'file') return [body.path, ...(body.others ?? [])].some((path) => !COMPILED_FILE.test(path));
  return body.kind === 'asm';
}

/** What a setting needs in order to have any effect, when `code` lacks it. */
function lacking(key: BuildKey, code: Code, hasSignature: boolean): string | undefined {
  if (key === 'compiler' || key === 'cflags') return isCompiled(code) ? undefined : 'C, C++ or Rust source';
  if (key === 'syntax' || key === 'assembler' || key === 'asflags')
    return mayBeAssembly(code) ? undefined : 'assembly text';
  if (key === 'entry' || key === 'externals') return code.body.kind === 'bytes' ? 'code with symbols' : undefined;
  return key === 'abi' && !hasSignature ? 'a signature' : undefined;
}

export function ignoredKey(key: string, at: Position, needs: string): InputError {
  return new InputError('ignored-key', `${key} would be ignored here: it needs ${needs}`, at, `remove ${key}`);
}

export function codeIn(keys: SideKeys): Keyed<Code> | undefined {
  const [first, second] = CODE_NAMES.filter((name) => keys[name]);
  if (!second) return first && keys[first];
  const { at } = keys[second] as Keyed<Code>;
  throw new InputError('several-codes', `both ${first} and ${second} give the code`, at, 'keep one of them');
}

function multiplyOut(code: Code, name: string | undefined, settings: SideKeys, signatureName?: string): Matrix {
  const [compilers, flags] = [settings.compiler?.value ?? [undefined], settings.cflags?.value ?? [undefined]];
  if (compilers.length * flags.length > MAX_CELLS) {
    throw new InputError(
      'matrix-too-large',
      `compiler and cflags multiply out past the limit of ${MAX_CELLS}`,
      code.at,
    );
  }
  const { mode, syntax, entry, origin, abi, assembler, asflags, externals } = settings;
  return compilers.flatMap((compiler) =>
    flags.map((cflags): Side => {
      const built = {
        signatureName,
        mode: mode?.value,
        syntax: syntax?.value,
        entry: entry?.value,
        origin: origin?.value,
        assembler: assembler?.value,
        asflags: asflags?.value,
        externals: externals?.value,
        compiler: compiler?.toLowerCase(),
        cflags,
        abi: abi?.value,
        body: code.body,
        at: code.at,
      };
      return { name, code: built };
    }),
  );
}

/** A side without code of its own takes the test's, so that sides can differ in `entry` or `cflags` alone. */
export function resolveSides(sides: readonly WrittenSide[], test: TestKeys, defaults: TestKeys): Matrix[] {
  const testCode = codeIn(test);
  const codes = sides.map(({ keys, at }) => {
    const code = codeIn(keys) ?? testCode ?? codeIn(defaults);
    if (code) return code;
    throw new InputError('no-code', 'there is no code to run', at, `give one of ${CODE_NAMES.join(', ')}`);
  });
  if (testCode && !codes.includes(testCode)) {
    const hint = 'make it one of the sides, or remove it';
    throw new InputError('ignored-key', 'this code would be ignored, since every side has its own', testCode.at, hint);
  }
  const signature = (test.signature ?? defaults.signature)?.value;
  const hasSignature = signature !== undefined || codes.some(({ value }) => isCompiled(value));
  const settings = sides.map((): Record<string, unknown> => ({}));
  for (const key of BUILD_NAMES) {
    const needs = codes.map(({ value }) => lacking(key, value, hasSignature));
    const shared = test[key];
    if (shared && needs.every(Boolean)) throw ignoredKey(key, shared.at, needs[0] as string);
    sides.forEach(({ keys: { [key]: own } }, index) => {
      const missing = needs[index];
      if (own && missing) throw ignoredKey(key, own.at, missing);
      if (!missing) settings[index][key] = own ?? shared ?? defaults[key];
    });
  }
  const signatureName = signature && functionNameIn(signature.text);
  return sides.map(({ keys }, index) =>
    multiplyOut(codes[index].value, keys.name?.value, settings[index], signatureName),
  );
}
