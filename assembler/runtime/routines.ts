// Each routine is written once for both modes. `%ax` is rax or eax, and so on; `%bx` and `%bp` are two spare
// registers. Argument words arrive in di, si, dx, cx and bx. A pair of words is returned in dx:ax.
// They avoid results that may be undefined, such as bsr's, so that two sides which call one get the same terms.
import type { Mode } from '../../core/source.js';

export interface Routine {
  /** How many words of arguments it takes. */
  words: number;
  /** How many words its result has, when not one. */
  returns?: number;
  /** Instructions, parted by semicolons or line breaks. Control leaves at the end. */
  body: string;
}

const MEMORY: Readonly<Record<string, Routine>> = {
  memcpy: { words: 3, body: 'mov %ax, %di; mov %cx, %dx; rep movsb' },
  memmove: {
    words: 3,
    body: `mov %ax, %di; mov %cx, %dx; mov %bx, %di; sub %bx, %si; cmp %bx, %cx; jae copy
      lea %di, [%di+%cx-1]; lea %si, [%si+%cx-1]; std
      copy:; rep movsb; cld`,
  },
  memset: { words: 3, body: 'mov %cx, %dx; mov %dx, %di; mov eax, esi; rep stosb; mov %ax, %dx' },
  memcmp: { words: 3, body: comparison('sub %dx, 1; jb done', '') },
  strncmp: { words: 3, body: comparison('sub %dx, 1; jb done', 'test ecx, ecx; jz done') },
  strcmp: { words: 2, body: comparison('', 'test ecx, ecx; jz done') },
  strlen: { words: 1, body: 'mov %ax, -1; next:; inc %ax; cmp byte ptr [%di+%ax], 0; jne next' },
  strcpy: { words: 2, body: 'mov %dx, %di; next:; lodsb; stosb; test al, al; jnz next; mov %ax, %dx' },
  memchr: {
    words: 3,
    body: `mov ecx, esi; lea %ax, [%di-1]
      next:; inc %ax; sub %dx, 1; jb absent; cmp byte ptr [%ax], cl; jne next; jmp done
      absent:; xor eax, eax; done:`,
  },
  __cxa_guard_acquire: { words: 1, body: 'xor eax, eax; cmp byte ptr [%di], 0; sete al' },
  __cxa_guard_release: { words: 1, returns: 0, body: 'mov byte ptr [%di], 1' },
};

function comparison(before: string, after: string): string {
  return `xor eax, eax; next:; ${before}
    movzx eax, byte ptr [%di]; movzx ecx, byte ptr [%si]; sub eax, ecx; jnz done; ${after}
    inc %di; inc %si; jmp next; done:`;
}

/**
 * Divides si:di by cx:bx, leaving the quotient in dx:ax and the remainder in si:di. A one-word divisor takes two
 * steps of long division. A longer one is cut to its leading word, which gives a quotient that is at most one too
 * large; one less than that is then corrected by the remainder.
 */
function division(top: number): string {
  return `test %cx, %cx; jnz wide
    mov %ax, %si; xor edx, edx; div %bx; mov %cx, %ax; mov %ax, %di; div %bx
    mov %di, %dx; xor esi, esi; mov %dx, %cx; jmp divided
    wide:; push %cx; mov %bp, %cx; lzcnt %cx, %cx; shld %bp, %bx, cl
    mov %ax, %di; mov %dx, %si; shrd %ax, %dx, 1; shr %dx, 1; div %bp
    xor ecx, ${top}; shr %ax, cl; pop %cx; cmp %ax, 1; adc %ax, -1; mov %bp, %ax
    imul %ax, %cx; sub %si, %ax; mov %ax, %bp; mul %bx; sub %di, %ax; sbb %si, %dx
    mov %ax, %di; mov %dx, %si; sub %ax, %bx; sbb %dx, %cx; cmovae %di, %ax; cmovae %si, %dx
    sbb %bp, -1; mov %ax, %bp; xor edx, edx
    divided:`;
}

/** Negates high:low where `mask` is all ones. */
function negateIf(mask: string, high: string, low: string): string {
  return `xor ${low}, ${mask}; xor ${high}, ${mask}; sub ${low}, ${mask}; sbb ${high}, ${mask}`;
}

function signedDivision(top: number): string {
  return `mov %ax, %si; sar %ax, ${top}; mov %dx, %cx; sar %dx, ${top}
    ${negateIf('%ax', '%si', '%di')}; ${negateIf('%dx', '%cx', '%bx')}; xor %dx, %ax; push %ax; push %dx
    ${division(top)}
    pop %cx; ${negateIf('%cx', '%dx', '%ax')}; pop %cx; ${negateIf('%cx', '%si', '%di')}`;
}

/** The routines on pairs of words: "ti" in 64-bit mode and "di" in 32-bit mode. */
function onPairs(mode: Mode): Record<string, Routine> {
  const [pair, top] = [mode === 64 ? 'ti' : 'di', mode - 1];
  const routines: Record<string, Routine> = {};
  for (const [sign, divide] of Object.entries({ u: division(top), '': signedDivision(top) })) {
    routines[`__${sign}div${pair}3`] = { words: 4, returns: 2, body: `mov %bx, %dx; ${divide}` };
    routines[`__${sign}mod${pair}3`] = {
      words: 4,
      returns: 2,
      body: `mov %bx, %dx; ${divide}; mov %ax, %di; mov %dx, %si`,
    };
    routines[`__${sign}divmod${pair}4`] = {
      words: 5,
      returns: 2,
      body: `push %bx; mov %bx, %dx; ${divide}
        pop %cx; test %cx, %cx; jz done; mov [%cx], %di; mov [%cx+${mode / 8}], %si; done:`,
    };
  }
  const shift = (body: string, result: string): Routine => ({
    words: 3,
    returns: 2,
    body: `mov ecx, edx; mov %ax, %di; mov %dx, %si; ${body}; test cl, ${mode}; ${result}`,
  });
  const down = 'cmovnz %ax, %dx; cmovnz %dx, %si';
  const lowestBit = `tzcnt %ax, %si; add eax, ${mode}; tzcnt %cx, %di; cmovnc eax, ecx`;
  const ones = 'popcnt %ax, %di; popcnt %cx, %si; add eax, ecx';
  const leadingZeros = `lzcnt %ax, %di; add eax, ${mode}; lzcnt %cx, %si; cmovnc eax, ecx`;
  return {
    ...routines,
    [`__mul${pair}3`]: {
      words: 4,
      returns: 2,
      body: 'imul %si, %dx; imul %cx, %di; mov %ax, %di; mul %dx; add %dx, %si; add %dx, %cx',
    },
    [`__ashl${pair}3`]: shift('shld %dx, %ax, cl; shl %ax, cl; xor esi, esi', 'cmovnz %dx, %ax; cmovnz %ax, %si'),
    [`__lshr${pair}3`]: shift('shrd %ax, %dx, cl; shr %dx, cl; xor esi, esi', down),
    [`__ashr${pair}3`]: shift(`shrd %ax, %dx, cl; sar %dx, cl; sar %si, ${top}`, down),
    [`__popcount${pair}2`]: { words: 2, body: ones },
    [`__parity${pair}2`]: { words: 2, body: `${ones}; and eax, 1` },
    [`__clz${pair}2`]: { words: 2, body: leadingZeros },
    [`__ctz${pair}2`]: { words: 2, body: lowestBit },
    [`__ffs${pair}2`]: { words: 2, body: `${lowestBit}; inc eax; or %di, %si; cmovz eax, edi` },
  };
}

/** The routines on one "si" or "di" value that fits in a register. Those of -ftrapv end in #UD on overflow. */
function onWords(size: 'si' | 'di'): Record<string, Routine> {
  const [result, first, second] = size === 'si' ? ['eax', 'edi', 'esi'] : ['rax', 'rdi', 'rsi'];
  const trapping = (words: number, operation: string): Routine => ({
    words,
    body: `mov ${result}, ${first}; ${operation}; jno done; ud2; done:`,
  });
  return {
    [`__popcount${size}2`]: { words: 1, body: `popcnt ${result}, ${first}` },
    [`__parity${size}2`]: { words: 1, body: `popcnt ${result}, ${first}; and eax, 1` },
    [`__bswap${size}2`]: { words: 1, body: `mov ${result}, ${first}; bswap ${result}` },
    [`__clrsb${size}2`]: {
      words: 1,
      body: `lea ${result}, [%di+%di]; xor ${result}, ${first}; or ${result}, 1; lzcnt ${result}, ${result}`,
    },
    [`__addv${size}3`]: trapping(2, `add ${result}, ${second}`),
    [`__subv${size}3`]: trapping(2, `sub ${result}, ${second}`),
    [`__mulv${size}3`]: trapping(2, `imul ${result}, ${second}`),
    [`__negv${size}2`]: trapping(1, `neg ${result}`),
    [`__absv${size}2`]: trapping(1, `neg ${result}; cmovs ${result}, ${first}`),
  };
}

export function routinesOf(mode: Mode): Record<string, Routine> {
  return { ...MEMORY, bcmp: MEMORY.memcmp, ...onWords('si'), ...(mode === 64 ? onWords('di') : {}), ...onPairs(mode) };
}
