// Settles what each function that nothing defines is, from `externals`, the compiled sides and the libraries' lore.
import { demangle } from '../../assembler/elf/demangle.js';
import type { Callee } from '../../core/callee.js';
import { InputError, type Position } from '../../core/diagnostic.js';
import { contains, type Declaration, type Program } from '../../core/program.js';
import type { Calling, Signature } from '../../core/signature.js';
import type { Located } from '../../dsl/model.js';
import { functionNameIn, parseSignature } from '../../dsl/signature.js';
import { conventionFor, defaultAbi } from '../abi/convention.js';
import type { Subject } from '../side/subject.js';
import { calleeFrom } from './callee.js';
import { isKnownNeverToReturn, knownPrototype } from './known.js';

/** By the address that stands in for each. A string says why a call to it cannot be modelled. */
export type Callees = Map<bigint, Callee | string>;

const NO_RETURN = /\[\[\s*noreturn\s*\]\]|__attribute__\s*\(\(\s*_*noreturn_*\s*\)\)|\b(_Noreturn|noreturn)\b/;

/** One side's name for a function. */
interface Use {
  subject: Subject;
  address: bigint;
  /** With the parameter types, where C++ has them. */
  text: string;
  name: string;
  declared?: Declaration;
}

function writtenFor(name: string, subjects: readonly Subject[]): Located | undefined {
  const bare = name.replace(/.*::/, '');
  return subjects
    .flatMap(({ externals }) => externals ?? [])
    .find(({ text }) => functionNameIn(text.replace(NO_RETURN, '')) === bare);
}

/** Without the decoration that listings keep: a mangling, a crate's hash, or the size of the arguments. */
function plainText(symbol: string): string {
  return demangle(symbol.replace(/^_(?=_Z|_R)/, '')).text.replace(/\[[\da-f]+\]|::h[\da-f]{16}$|@\d+$|\s+(?=\W)/g, '');
}

async function usesIn(subjects: readonly Subject[]): Promise<Use[]> {
  const uses: Use[] = [];
  for (const subject of subjects) {
    const { externals, code, declarationOf } = subject.program;
    for (const [address, symbol] of externals) {
      // A name with a remark after it stands for code that exists, and could not be loaded.
      if (!code.some((range) => contains(range, address)) || / \(/.test(symbol)) continue;
      const text = plainText(symbol);
      uses.push({ subject, address, text, name: text.replace(/\(.*/, ''), declared: await declarationOf?.(address) });
    }
  }
  // Assembly for macOS and 32-bit Windows puts an underscore before every C name.
  const isKnown = (name: string): boolean =>
    isKnownNeverToReturn(name) ||
    Boolean(knownPrototype(name) ?? writtenFor(name, subjects)) ||
    uses.some((use) => use.declared && use.name === name);
  return uses.map((use) => {
    const isPrefixed =
      !use.subject.program.compiled && use.name[0] === '_' && !isKnown(use.name) && isKnown(use.name.slice(1));
    return isPrefixed ? { ...use, name: use.name.slice(1), text: use.text.slice(1) } : use;
  });
}

/** A name with no parameter types stands for the C++ function of that name, if there is just one. */
function identityOf({ name, text }: Use, uses: readonly Use[]): string {
  const overloads = new Set(
    uses.filter((other) => other.name === name && other.text !== name).map((other) => other.text),
  );
  return text === name && overloads.size === 1 ? [...overloads][0] : text;
}

function isForWindows({ program, convention }: Subject): boolean {
  return program.builtForWindows ?? (!program.compiled && convention?.abi === 'ms');
}

function prototypeOf(use: Use, alike: readonly Use[], subjects: readonly Subject[]): Signature | string {
  const { mode } = use.subject.program;
  const parse = ({ text, at }: Located): Signature =>
    parseSignature({ text: text.replace(NO_RETURN, ''), at }, mode, { windows: isForWindows(use.subject) });
  const declared = [use, ...alike]
    .filter(({ subject }) => subject.program.mode === mode)
    .map((each) => each.declared?.signature);
  const [written, known] = [writtenFor(use.name, subjects), knownPrototype(use.name)];
  // What a compiler was told is what it has passed.
  if (typeof declared[0] === 'object') return declared[0];
  if (written) return parse(written);
  const borrowed = declared.find((each) => typeof each === 'object');
  return (
    borrowed ?? (known ? parse({ text: known, at: use.subject.at }) : (declared.find(Boolean) ?? 'it has no prototype'))
  );
}

function callingOf({ subject, declared }: Use): Calling {
  const { mode } = subject.program;
  return declared?.calling ?? { abi: mode === 64 && isForWindows(subject) ? 'ms' : defaultAbi(mode) };
}

/** An exception that the code may catch does come back. */
function mayBeCaught(name: string, { externals }: Program): boolean {
  return (
    /throw|bad_/.test(name) && [...externals.values()].some((symbol) => /cxa_begin_catch|Unwind_Resume/.test(symbol))
  );
}

function calleeOf(use: Use, uses: readonly Use[], subjects: readonly Subject[]): Callee | string {
  const { program, at } = use.subject;
  const name = identityOf(use, uses);
  const alike = uses.filter((other) => identityOf(other, uses) === name);
  if (mayBeCaught(use.name, program)) return 'exceptions are not modelled';
  const neverReturns =
    isKnownNeverToReturn(use.name) ||
    alike.some(({ declared }) => declared?.neverReturns) ||
    NO_RETURN.test(writtenFor(use.name, subjects)?.text ?? '');
  // The arguments of a failed assertion or a panic say where it is, and each compiler puts that in its own way.
  const isReport = isKnownNeverToReturn(use.name) && !knownPrototype(use.name) && !writtenFor(use.name, subjects);
  const prototype = isReport ? 'it needs none' : prototypeOf(use, alike, subjects);
  if (typeof prototype === 'string') return neverReturns ? { name, args: [], context: [] } : prototype;
  const calling = callingOf(use);
  if (calling.unsupported || calling.doubtful) return 'its calling convention is not known, or not modelled';
  const { mode } = program;
  const convention = conventionFor(prototype, { mode, calling, windows: isForWindows(use.subject), prototype }, at);
  return calleeFrom(name, convention, !neverReturns, mode);
}

function requireNamed({ text, at }: { text: string; at: Position }): void {
  if (functionNameIn(text.replace(NO_RETURN, ''))) return;
  throw new InputError(
    'bad-signature',
    `externals: "${text}" is not a prototype`,
    at,
    'write one such as "int sink(int)"',
  );
}

/** For each of a test's sides. What one side's compiler knows of a function serves the others too. */
export async function calleesOf(subjects: readonly Subject[]): Promise<Callees[]> {
  for (const { externals = [] } of subjects) externals.forEach(requireNamed);
  const uses = await usesIn(subjects);
  return subjects.map(
    (subject) =>
      new Map(uses.filter((use) => use.subject === subject).map((use) => [use.address, calleeOf(use, uses, subjects)])),
  );
}
