// Multi-word routines in the styles that people write by hand, for any number of words and any modulus.
// Each is `void f(uint64_t *z, const uint64_t *x, const uint64_t *y)`, as a list of instructions.

const WORD = 1n << 64n;

function times<T>(count: number, make: (index: number) => T[]): T[] {
  return Array.from({ length: count }, (_, index) => make(index)).flat();
}

function wordOf(value: bigint, index: number): string {
  return `0x${((value >> BigInt(64 * index)) % WORD).toString(16)}`;
}

/** `body` may use the saved registers. */
function saving(body: string[]): string[] {
  const saved = ['rbx', 'rbp', 'r12', 'r13', 'r14', 'r15'];
  return [...saved.map((each) => `push ${each}`), ...body, ...saved.toReversed().map((each) => `pop ${each}`), 'ret'];
}

/** z = x y, a column at a time, with `mul` and a three-word total. */
export function productByColumns(words: number): string[] {
  const column = (k: number): string[] => {
    const [low, middle, high] = [0, 1, 2].map((place) => `r${8 + ((k + place) % 3)}`);
    const products = times(words, (i) =>
      k - i < 0 || k - i >= words
        ? []
        : [
            `mov rax, [rsi+${8 * i}]`,
            `mul qword ptr [rcx+${8 * (k - i)}]`,
            `add ${low}, rax`,
            `adc ${middle}, rdx`,
            `adc ${high}, 0`,
          ],
    );
    return [`xor ${high}, ${high}`, ...products, `mov [rdi+${8 * k}], ${low}`];
  };
  return ['mov rcx, rdx', 'xor r8, r8', 'xor r9, r9', ...times(2 * words, column), 'ret'];
}

const WINDOW = ['r8', 'r9', 'r10', 'r11', 'r12', 'r13', 'r14', 'r15', 'rbp'];

/** Adds rdx times the words that `load` supplies to `total`, on two carry chains. It leaves both carries pending. */
function row(total: readonly string[], words: number, load: (index: number) => string[]): string[] {
  return ['xor eax, eax', ...times(words, (i) => [...load(i), `adcx ${total[i]}, rax`, `adox ${total[i + 1]}, rbx`])];
}

function windowAt(start: number, size: number): string[] {
  return times(size, (i) => [WINDOW[(start + i) % size]]);
}

/** z = x y, a row at a time, with `mulx`, `adcx` and `adox`. Up to 8 words. */
export function productByRows(words: number): string[] {
  const rows = times(words, (j) => {
    const total = windowAt(j, words + 1);
    return [
      `mov rdx, [rcx+${8 * j}]`,
      `xor ${total[words]}, ${total[words]}`,
      ...row(total, words, (i) => [`mulx rbx, rax, [rsi+${8 * i}]`]),
      `adc ${total[words]}, 0`,
      `mov [rdi+${8 * j}], ${total[0]}`,
    ];
  });
  const top = windowAt(words, words + 1);
  const clear = windowAt(0, words).map((each) => `xor ${each}, ${each}`);
  return saving([
    'mov rcx, rdx',
    ...clear,
    ...rows,
    ...times(words, (i) => [`mov [rdi+${8 * (words + i)}], ${top[i]}`]),
  ]);
}

/** Stores the words of `total`, less the modulus unless that would be negative. `total` has one word more. */
function subtractOnce(total: readonly string[], words: number, modulus: bigint): string[] {
  return [
    ...times(words, (i) => [
      `mov [rdi+${8 * i}], ${total[i]}`,
      `mov rax, ${wordOf(modulus, i)}`,
      `${i === 0 ? 'sub' : 'sbb'} ${total[i]}, rax`,
    ]),
    `sbb ${total[words]}, 0`,
    ...times(words, (i) => [`cmovc ${total[i]}, [rdi+${8 * i}]`, `mov [rdi+${8 * i}], ${total[i]}`]),
  ];
}

/** z = (x + y) mod modulus */
export function modularSum(words: number, modulus: bigint): string[] {
  const total = windowAt(0, words + 1);
  const sum = times(words, (i) => [
    `mov ${total[i]}, [rsi+${8 * i}]`,
    `${i === 0 ? 'add' : 'adc'} ${total[i]}, [rdx+${8 * i}]`,
  ]);
  return saving([
    `xor ${total[words]}, ${total[words]}`,
    ...sum,
    `adc ${total[words]}, 0`,
    ...subtractOnce(total, words, modulus),
  ]);
}

/** z = x y / 2^(64 words) mod modulus. Up to 7 words. */
export function montgomeryProduct(words: number, modulus: bigint): string[] {
  let inverse = 1n;
  for (let bits = 1; bits < 64; bits *= 2) inverse = BigInt.asUintN(64, inverse * (2n - modulus * inverse));
  const rows = times(words, (j) => {
    const total = windowAt(j, words + 2);
    const [top, over] = total.slice(words);
    const carries = ['mov eax, 0', `adcx ${top}, rax`, `adox ${over}, rax`, `adc ${over}, 0`];
    return [
      `mov rdx, [rcx+${8 * j}]`,
      ...row(total, words, (i) => [`mulx rbx, rax, [rsi+${8 * i}]`]),
      ...carries,
      `mov rdx, ${wordOf(WORD - inverse, 0)}`,
      `imul rdx, ${total[0]}`,
      ...row(total, words, (i) => [`mov rax, ${wordOf(modulus, i)}`, 'mulx rbx, rax, rax']),
      ...carries,
    ];
  });
  const clear = windowAt(0, words + 2).map((each) => `xor ${each}, ${each}`);
  return saving(['mov rcx, rdx', ...clear, ...rows, ...subtractOnce(windowAt(words, words + 2), words, modulus)]);
}

/** z = x y mod (2^256 - small): the high words are folded onto the low ones twice. It needs 8 words below the stack. */
export function foldedProduct(small: bigint): string[] {
  const total = windowAt(0, 5);
  const product = productByColumns(4).slice(0, -1);
  return saving([
    ...product.map((line) => line.replace('[rdi+', '[rsp-64+')),
    ...times(4, (i) => [`mov ${total[i]}, [rsp-${64 - 8 * i}]`]),
    'xor r12, r12',
    `mov rdx, ${small}`,
    ...row(total, 4, (i) => [`mulx rbx, rax, [rsp-${32 - 8 * i}]`]),
    'adc r12, 0',
    'mulx rbx, rax, r12',
    'xor r12, r12',
    ...['add r8, rax', 'adc r9, rbx', 'adc r10, 0', 'adc r11, 0', 'adc r12, 0'],
    ...subtractOnce(total, 4, (1n << 256n) - small),
  ]);
}
