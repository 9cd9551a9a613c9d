// Operands and forms in words, for messages.
import type { Operand } from '../statements.js';
import type { Form, Slot } from './forms.js';

export const SIZE_NAMES: Readonly<Record<number, string>> = {
  1: 'byte',
  2: 'word',
  4: 'dword',
  6: 'fword',
  8: 'qword',
  10: 'tbyte',
  16: 'xmmword',
  32: 'ymmword',
  64: 'zmmword',
};

export function describeOperand(operand: Operand): string {
  if (operand.kind === 'immediate') return 'a number';
  if (operand.kind === 'memory') return `${operand.size ? `${SIZE_NAMES[operand.size]} ` : ''}memory`;
  return operand.name;
}

export function describeSlot(slot: Slot, form: Form): string {
  if (slot.immediate) return 'imm';
  if (slot.branch) return 'label';
  const register = slot.only ?? (slot.family === 'gpr' ? `r${8 * (slot.size as number)}` : slot.family);
  const memory = slot.memory || slot.pointer ? `m${8 * form.memorySize || ''}` : undefined;
  return [register, memory].filter(Boolean).join('/');
}
