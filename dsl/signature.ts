// Reads a C prototype, with any structs and typedefs before it.
import { InputError } from '../core/diagnostic.js';
import type { CType, Parameter, Signature } from '../core/signature.js';
import type { Mode } from '../core/source.js';
import type { Located } from './model.js';
import { Declarations, splitAtCommas } from './signature/declarations.js';
import type { Refuse } from './signature/scalars.js';

export interface SignatureContext {
  /** Windows has a 16-bit `wchar_t`, and aligns the members of a struct more strictly in 32-bit mode. */
  windows?: boolean;
  /** Types that the text may use without defining them. */
  known?: ReadonlyMap<string, CType>;
}

export function withoutComments(text: string): string {
  return text.replace(/\/\*.*?\*\/|\/\/[^\n]*|extern\s*"C"|\bstd::/gs, ' ').trim();
}

/** The function's name, if it has one. This needs no mode, and finds no fault. */
export function functionNameIn(text: string): string | undefined {
  const prototype = withoutComments(text).replace(/;\s*$/, '').split(/[;}]/).at(-1) as string;
  return /^[^(]*[\w*&][\s*&]+(\w+)\s*\(/.exec(prototype)?.[1];
}

export function parseSignature({ text, at }: Located, mode: Mode, context: SignatureContext = {}): Signature {
  const refuse: Refuse = (message, hint = 'write a C prototype, such as "int f(unsigned a, const char *s)"') => {
    throw new InputError('bad-signature', `signature: ${message}`, at, hint);
  };
  const clean = withoutComments(text);
  const convention = /\b__(cdecl|stdcall|fastcall|vectorcall|thiscall|attribute__)\b/.exec(clean);
  if (convention) refuse(`${convention[0]} has no place here`, 'set the calling convention with the "abi" key');
  if (clean.includes('...')) refuse('variable arguments are not supported', 'list the arguments that are passed');
  const declarations = new Declarations(
    { mode, windows: context.windows ?? false },
    refuse,
    context.known ?? new Map(),
  );
  const [, head, list] =
    /^([^(]+)\((.*)\)(?:\s*noexcept)?\s*;?$/s.exec(declarations.absorb(clean)) ?? refuse('this is not a prototype');
  const { name = 'f', type: result } = declarations.parameter(head);
  const parameters = (/^\s*(void\s*)?$/.test(list) ? [] : splitAtCommas(list)).map((part, index): Parameter => {
    const { name = `arg${index + 1}`, type } = declarations.parameter(part);
    return { name, type: type ?? refuse(`${name} cannot be void`) };
  });
  const seen = new Set<string>();
  for (const { name } of parameters) {
    if (seen.has(name) || name === 'return') refuse(`the name "${name}" is taken`, 'give each argument its own name');
    seen.add(name);
  }
  return { name, parameters, ...(result ? { result } : {}) };
}
