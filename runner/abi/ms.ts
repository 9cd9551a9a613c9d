// Microsoft's convention for x86-64.
import type { CType } from '../../core/signature.js';
import {
  type Call,
  type DirectPlace,
  inRegisters,
  isIntegerSized,
  type Layout,
  type Place,
  registers,
  vectorRegister,
} from './places.js';

function resultRegisters(type: CType, { calling }: Call): Layout['result'] {
  const { kind, width } = type;
  if (kind !== 'float' && isIntegerSized(type)) return inRegisters(registers('rax'), width);
  const inMemory = kind === 'struct' || (width > 128 && calling.compiler === 'gcc');
  return inMemory ? undefined : inRegisters([vectorRegister(0, width)], width);
}

/** Every argument has a stack slot, even the first four, which come in registers. What does not fit one goes by address. */
export function layMs(call: Call): Layout {
  const { signature, stack } = call;
  const types = signature.parameters.map(({ type }) => type);
  if ([...types, signature.result].some((type) => type?.kind === 'float' && type.width === 80))
    call.refuse('the ms convention has no 80-bit long double', "write double, which is what MSVC's long double is");
  const returned = signature.result && resultRegisters(signature.result, call);
  const hidden = signature.result && !returned ? 1 : 0;
  const [integers, floats] = [registers('rcx rdx r8 r9'), registers('xmm0 xmm1 xmm2 xmm3')];
  const homes = Array.from({ length: Math.max(4, hidden + types.length) }, () => stack.take(8));
  const slot = (index: number, width: number, isFloat: boolean = false): DirectPlace =>
    index < 4 ? inRegisters([(isFloat ? floats : integers)[index]], width) : homes[index];
  const args = types.map(
    (type, i): Place =>
      isIntegerSized(type)
        ? slot(hidden + i, type.width, type.kind === 'float')
        : stack.takeRoom(type, slot(hidden + i, 64), 16),
  );
  return { args, result: returned ?? (signature.result && stack.takeRoom(signature.result, slot(0, 64))), pops: 0 };
}
