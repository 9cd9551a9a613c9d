// Settles the signature of a test, and how each of its sides is called.
import { type Diagnostic, InputError, warning } from '../../core/diagnostic.js';
import type { Program } from '../../core/program.js';
import { type Calling, type CType, membersOf, type Signature } from '../../core/signature.js';
import type { CodeSource, Mode } from '../../core/source.js';
import type { Located } from '../../dsl/model.js';
import { isCompiled } from '../../dsl/sides.js';
import { parseSignature, withoutComments } from '../../dsl/signature.js';
import { type Convention, conventionFor, defaultAbi, requireAbiOfMode } from './convention.js';

export interface Built {
  code: CodeSource;
  program: Program;
}

const WRITE_SIGNATURE = 'write "signature:" on the test to say what the arguments and the result are';

/** A test's `abi` reaches its compiled sides too, but what the compiler says comes first. */
function callingOf({ code: { abi, at }, program: { calling, mode, builtForWindows } }: Built): Calling {
  if (abi) requireAbiOfMode(abi, mode, at);
  if (calling?.unsupported) {
    const message = `this function's calling convention, ${calling.unsupported}, is not modelled`;
    throw new InputError('abi-type', message, at, 'call it from a plain function, and test that');
  }
  if (calling?.doubtful) {
    if (abi) return { ...calling, abi };
    const message = 'the source names a calling convention, and the compiler cannot be asked if this function has it';
    throw new InputError('abi-unknown', message, at, 'say which it has with "abi"');
  }
  return calling ?? { abi: abi ?? (builtForWindows && mode === 64 ? 'ms' : defaultAbi(mode)) };
}

/** gcc's debug information does not say who removes the arguments, but the function's `ret` does. */
function byReturn({ code: { abi, at }, program }: Built, calling: Calling): Calling {
  const { pops, signature, mode, builtForWindows = false } = program;
  if (!pops || !signature || calling.abi !== 'cdecl' || (abi && !program.calling)) return calling;
  const removes = (candidate: Calling): boolean =>
    conventionFor(signature, { mode, calling: candidate, windows: builtForWindows, prototype: signature }, at)
      .calleePops === BigInt(pops);
  const found = [calling, { ...calling, abi: 'stdcall' } as const].find(removes);
  if (found) return found;
  const message = `${signature.name} removes ${pops} bytes of arguments, as neither cdecl nor stdcall would`;
  throw new InputError('abi-unknown', message, at, 'give its "signature" and "abi", or test its source');
}

function typesIn({ parameters, result }: Signature): (CType | undefined)[] {
  return [result, ...parameters.map(({ type }) => type)];
}

function typesByName(sides: readonly Built[], mode: Mode): Map<string, CType> {
  const types = sides.flatMap(({ program }) =>
    program.signature && program.mode === mode ? typesIn(program.signature) : [],
  );
  return new Map(types.flatMap((type) => (type ? [[type.name.replace(/^const /, ''), type]] : [])));
}

const isWhole = ({ kind }: CType): boolean => kind === 'integer' || kind === 'pointer' || kind === 'bool';

function convertible(a: CType | undefined, b: CType | undefined): boolean {
  return a && b ? a.width === b.width || (isWhole(a) && isWhole(b)) : a === b;
}

/** The side's own types, wherever they can stand for the test's. A written signature may say less than the source. */
function prototypeFor(shared: Signature, own: Signature | undefined, mode: Mode): Signature {
  const matches = own?.parameters.length === shared.parameters.length;
  if (!own || !matches || shared.parameters.some(({ type }, i) => !convertible(type, own.parameters[i].type)))
    return shared;
  const parameters = shared.parameters.map(({ name, type }, i) => {
    const declared = own.parameters[i].type;
    // The function ignores the rest of the slot, which may as well hold the rest of the value.
    const fillsSlot = declared.width >= 32 && declared.width < type.width && type.width <= mode;
    return { name, type: fillsSlot ? type : declared };
  });
  const keepsResult = convertible(shared.result, own.result) || !shared.result;
  return { name: own.name, parameters, result: keepsResult ? own.result : shared.result };
}

function shapeOf(signature: Signature): string {
  const shape = (type: CType): string[] =>
    membersOf(type, '', 0).map((member) => `${member.type.kind === 'float'} ${member.offset} ${member.width}`);
  return JSON.stringify(typesIn(signature).map((type) => type && shape(type)));
}

function signatureFromSides(sides: readonly Built[], diagnostics: Diagnostic[]): Signature | undefined {
  const first = sides.find(({ program }) => program.signature)?.program.signature;
  for (const { code, program } of sides) {
    if (!first || !program.signature || shapeOf(program.signature) === shapeOf(first)) continue;
    const message = "this side's prototype differs from the first one, whose types the test uses";
    diagnostics.push(warning('signatures-differ', message, code.at, WRITE_SIGNATURE));
  }
  return first;
}

function warnOfLong({ text, at }: Located): Diagnostic[] {
  if (!/\blong\b/.test(withoutComments(text).replace(/long\s+(long|double)|double\s+long/g, ''))) return [];
  const message = '"long" is 64 bits wide here, but 32 on Windows, whose convention this side follows';
  return [warning('long-on-windows', message, at, 'write int32_t or int64_t')];
}

/** By side. There are none when the test has no signature, written or read from C. */
export function conventionsOf(
  sides: readonly Built[],
  written: Located | undefined,
  diagnostics: Diagnostic[],
): (Convention | undefined)[] {
  const fromSides = written ? undefined : signatureFromSides(sides, diagnostics);
  return sides.map((side) => {
    if (!written && !fromSides) return undefined;
    const { mode, signature: own, builtForWindows } = side.program;
    const calling = byReturn(side, callingOf(side));
    // A function with ms_abi has the types of the system that it was compiled for.
    const windows = builtForWindows ?? (calling.abi === 'ms' && !calling.compiler);
    const shared = written
      ? parseSignature(written, mode, { windows, known: typesByName(sides, mode) })
      : (fromSides as Signature);
    if (written && windows && mode === 64) diagnostics.push(...warnOfLong(written));
    const callee = { mode, calling, windows, prototype: prototypeFor(shared, own, mode) };
    return conventionFor(shared, callee, written?.at ?? side.code.at);
  });
}

/** For a comparison with no signature and no `compare`: a compiler leaves junk in the registers that it would judge. */
export function unreadSignatures(sides: readonly Built[]): Diagnostic[] {
  return sides.flatMap(({ code, program: { signatureProblem } }): Diagnostic[] => {
    if (!signatureProblem) return [];
    const message = `no signature could be read from this side: ${signatureProblem}`;
    const problem = warning('no-signature', message, code.at, `${WRITE_SIGNATURE}, or list locations under "compare"`);
    return [isCompiled(code) ? { ...problem, severity: 'error' } : problem];
  });
}
