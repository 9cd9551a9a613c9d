import type { Calling, CType, Signature } from '../../../core/signature.js';
import type { Mode } from '../../../core/source.js';
import { type Entry, Tag } from './entries.js';
import { isVoid, spell, TypeReader, Unpassable } from './types.js';

/** C89, C, C99, C11 and C17. */
const C_LANGUAGES: readonly unknown[] = [0x01, 0x02, 0x0c, 0x1d, 0x2c];
const ASSEMBLY = 0x8001;
const NORMAL = 1;
/** DW_CC_nocall: the optimiser has changed how the function is called. */
const NOT_CALLABLE = 3;
/** The values of DW_AT_calling_convention that clang writes. */
const CONVENTIONS: Readonly<Record<number, Calling['abi']>> = {
  177: 'stdcall',
  179: 'fastcall',
  181: 'thiscall',
  193: 'ms',
  194: 'sysv',
};
const UNSUPPORTED: Readonly<Record<number, string>> = {
  178: 'pascal',
  192: 'vectorcall',
  200: 'swiftcall',
  201: 'preserve_most',
  202: 'preserve_all',
  203: 'regcall',
};

/** Nothing when the entry names no convention. gcc never does, and clang does not for the target's usual one. */
export function callingOf(entry: Entry): Calling | undefined {
  const code = entry.number('convention') ?? NORMAL;
  if (code === NORMAL || code === NOT_CALLABLE) return undefined;
  const abi = CONVENTIONS[code];
  return abi ? { abi, compiler: 'clang' } : { abi: 'sysv', unsupported: UNSUPPORTED[code] ?? `number ${code}` };
}

/** The prototype of a function, or why it has none that a spec can use. */
export function signatureOf(entry: Entry, mode: Mode): Signature | string {
  const name = entry.text('name') ?? 'f';
  if (entry.unit.root?.number('language') === ASSEMBLY) return `${name} is written in assembly`;
  if (entry.number('convention') === NOT_CALLABLE) return `the optimiser has changed how ${name} is called`;
  // An out-of-line copy of an inlined function lists only the parameters that it has kept, in any order.
  const described = entry.own.origin === undefined ? entry : (entry.follow('origin') as Entry);
  const children = described.children.flatMap((child) => (child.tag === Tag.parameterPack ? child.children : [child]));
  const isOldStyle = C_LANGUAGES.includes(entry.unit.root?.number('language')) && !entry.number('prototyped');
  if (isOldStyle && entry.own.declaration) return `${name} is declared without its parameters`;
  if (children.some(({ tag }) => tag === Tag.varargs) && !isOldStyle) {
    return `${name} takes a variable number of arguments`;
  }
  const read = (owner: Entry, role: string): CType | string => {
    try {
      return new TypeReader(mode).typeOf(owner.follow('type'));
    } catch (caught) {
      if (!(caught instanceof Unpassable)) throw caught;
      return `${name} ${role} ${spell(owner.follow('type'))}, which ${caught.message}`;
    }
  };
  const signature: Signature = { name, parameters: [] };
  for (const [index, parameter] of children.filter(({ tag }) => tag === Tag.parameter).entries()) {
    const written = parameter.text('name');
    const isUsable = written !== undefined && !signature.parameters.some((other) => other.name === written);
    const parameterName = isUsable ? written : `arg${index + 1}`;
    const type = read(parameter, `takes "${parameterName}" as`);
    if (typeof type === 'string') return type;
    if (isOldStyle && type.kind === 'float' && type.width === 32) {
      return `${name} has an old-style definition, so "${parameterName}" is passed as a double`;
    }
    signature.parameters.push({ name: parameterName, type });
  }
  if (isVoid(entry.follow('type'))) return signature;
  const result = read(entry, 'returns');
  return typeof result === 'string' ? result : { ...signature, result };
}
