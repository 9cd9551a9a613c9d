// The System V convention for x86-64.
import { alignmentOf, bytesIn, type CType, membersOf, type ScalarType } from '../../core/signature.js';
import type { Location } from '../side/location.js';
import { type Call, type Layout, type Part, type Place, register, registers, vectorRegister } from './places.js';

/** Of eight bytes of a value. `more-` continues the register of the eight before. */
type Class = 'none' | 'integer' | 'sse' | 'more-sse' | 'x87' | 'more-x87' | 'memory';

function classOf({ kind, width }: ScalarType, isFirst: boolean): Class {
  if (kind === 'float' && width === 80) return isFirst ? 'x87' : 'more-x87';
  if (kind === 'float' || kind === 'vector') return isFirst ? 'sse' : 'more-sse';
  return 'integer';
}

function merge(a: Class, b: Class): Class {
  if (a === b || a === 'none') return b;
  if (a === 'memory') return a;
  if (a === 'integer' || b === 'integer') return 'integer';
  return a.endsWith('x87') || b.endsWith('x87') ? 'memory' : 'sse';
}

/** Nothing for a value that goes in memory. */
function classify(type: CType): Class[] | undefined {
  const classes: Class[] = Array(Math.ceil(bytesIn(type, 64) / 8)).fill('none');
  for (const member of membersOf(type, '', 0)) {
    const isBitField = member.width < member.type.width;
    if (!isBitField && member.offset % (8 * alignmentOf(member.type, 64)) !== 0) return undefined;
    const first = member.offset >> 6;
    for (let i = first; 64 * i < member.offset + member.width; i++)
      classes[i] = merge(classes[i], classOf(member.type, i === first));
  }
  const isOneVector = classes.every((each, i) => each === (i === 0 ? 'sse' : 'more-sse'));
  const isTorn = classes.some((each, i) => each === 'more-x87' && classes[i - 1] !== 'x87');
  if ((classes.length > 2 && !isOneVector) || isTorn || classes.includes('memory')) return undefined;
  return classes.map((each, i) => (each === 'more-sse' && !classes[i - 1].endsWith('sse') ? 'sse' : each));
}

interface FreeRegisters {
  integers: Location[];
  vectors: number[];
}

/** Nothing, and no register taken, unless all of the value fits. */
function takeRegisters(classes: Class[], { width }: CType, free: FreeRegisters): { parts: Part[] } | undefined {
  const count = (wanted: Class): number => classes.filter((each) => each === wanted).length;
  if (count('integer') > free.integers.length || count('sse') > free.vectors.length) return undefined;
  const parts = classes.flatMap((each, i): Part[] => {
    const offset = 64 * i;
    const size = classes[i + 1] === 'more-sse' ? width : Math.min(64, width - offset);
    if (each === 'integer') return [{ register: free.integers.shift() as Location, offset, width: size }];
    if (each === 'sse')
      return [{ register: vectorRegister(free.vectors.shift() as number, size), offset, width: size }];
    return each === 'x87' ? [{ register: register('st0'), offset, width: 80 }] : [];
  });
  return { parts };
}

export function laySysv({ signature: { parameters, result }, stack }: Call): Layout {
  const free = { integers: registers('rdi rsi rdx rcx r8 r9'), vectors: [0, 1, 2, 3, 4, 5, 6, 7] };
  const returned = result && classify(result);
  if (result && !returned) free.integers.shift();
  const args = parameters.map(({ type }): Place => {
    const classes = classify(type);
    const inRegisters = classes && !classes.includes('x87') ? takeRegisters(classes, type, free) : undefined;
    return inRegisters ?? stack.take(bytesIn(type, 64), alignmentOf(type, 64));
  });
  if (!result) return { args, pops: 0 };
  const place = returned
    ? takeRegisters(returned, result, { integers: registers('rax rdx'), vectors: [0, 1] })
    : stack.takeRoom(result, { parts: [{ register: register('rdi'), offset: 0, width: 64 }] });
  return { args, result: place, pops: 0 };
}
