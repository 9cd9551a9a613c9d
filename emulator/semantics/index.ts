import { TRUE } from '../../core/bits/concrete.js';
import { BASIC_FEATURES, MODELLED_FEATURES, nameOfFeature } from '../features.js';
import type { Instruction } from '../instruction.js';
import type { Semantics } from '../machine.js';
import { underEvex } from './extensions/evex.js';
import { extensionNamed } from './extensions/index.js';
import { INTEGER } from './integer/index.js';
import { raising } from './integer/system.js';
import { VECTOR } from './vector/index.js';
import { X87 } from './x87/index.js';

/** Keyed by mnemonic, or by form where one mnemonic names two different instructions. */
function entryFor(name: string): Semantics | undefined {
  return INTEGER[name] ?? X87[name] ?? VECTOR[name];
}

type Form = Pick<Instruction, 'mnemonic' | 'form' | 'features' | 'privileged'>;

function lookUp({ mnemonic, form, features, privileged }: Form): Semantics | string {
  if (mnemonic === 'invalid') return raising('UD');
  const missing = features.find((feature) => !MODELLED_FEATURES.has(feature));
  const isBasic = features.every((feature) => BASIC_FEATURES.has(feature));
  const own = missing ? undefined : ((isBasic ? entryFor(form) : extensionNamed(mnemonic)) ?? entryFor(mnemonic));
  if (own) return own;
  if (privileged && (!missing || missing === 'MSR')) return raising('GP', 'only the kernel may run it');
  if (!missing) return `${mnemonic} is not supported`;
  return `${mnemonic} is not supported: it needs ${nameOfFeature(missing)}`;
}

/** Why a form has no semantics, if it has none. */
export function whyUnsupported(form: Form): string | undefined {
  const found = lookUp(form);
  return typeof found === 'string' ? found : undefined;
}

/** An instruction without semantics gets ones that stop the run, so that it is never skipped. */
export function semanticsOf(instruction: Instruction): Semantics {
  const found = lookUp(instruction);
  if (typeof found === 'string') return (m) => m.stopIf(TRUE, { kind: 'unsupported', reason: found });
  return instruction.evex ? underEvex(found, instruction, instruction.evex) : found;
}
