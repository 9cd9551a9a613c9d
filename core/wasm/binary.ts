// The few parts of the WebAssembly binary format that kernels need.

export const Op = {
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  end: 0x0b,
  branch: 0x0c,
  branchIf: 0x0d,
  branchTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  select: 0x1b,
  get: 0x20,
  set: 0x21,
  tee: 0x22,
  load32: 0x28,
  load: 0x29,
  store32: 0x36,
  store: 0x37,
  constant32: 0x41,
  constant: 0x42,
  isZero32: 0x45,
  ult32: 0x49,
  isZero: 0x50,
  eq: 0x51,
  slt: 0x53,
  ult: 0x54,
  ugt: 0x56,
  uge: 0x5a,
  add32: 0x6a,
  sub32: 0x6b,
  udiv32: 0x6e,
  urem32: 0x70,
  clz: 0x79,
  ctz: 0x7a,
  popcount: 0x7b,
  add: 0x7c,
  sub: 0x7d,
  mul: 0x7e,
  sdiv: 0x7f,
  udiv: 0x80,
  srem: 0x81,
  urem: 0x82,
  and: 0x83,
  or: 0x84,
  xor: 0x85,
  shl: 0x86,
  ashr: 0x87,
  lshr: 0x88,
  narrow: 0xa7,
  widenSigned: 0xac,
  widen: 0xad,
  fromFloat: 0xb1,
  toFloat: 0xba,
} as const;

export const NO_RESULT = 0x40;
export const Type = { i32: 0x7f, i64: 0x7e, f64: 0x7c, v128: 0x7b } as const;

export class Bytes {
  readonly bytes: number[] = [];

  put(...bytes: number[]): this {
    for (const byte of bytes) this.bytes.push(byte);
    return this;
  }

  unsigned(value: number): this {
    let rest = value;
    for (; rest >= 0x80; rest >>>= 7) this.bytes.push((rest & 0x7f) | 0x80);
    this.bytes.push(rest);
    return this;
  }

  signed(value: bigint): this {
    let rest = BigInt.asIntN(64, value);
    for (; rest < -64n || rest > 63n; rest >>= 7n) this.bytes.push(Number(rest & 0x7fn) | 0x80);
    this.bytes.push(Number(rest & 0x7fn));
    return this;
  }

  append({ bytes }: Bytes): this {
    for (const byte of bytes) this.bytes.push(byte);
    return this;
  }

  sized(contents: Bytes): this {
    return this.unsigned(contents.bytes.length).append(contents);
  }

  name(text: string): this {
    return this.unsigned(text.length).put(...Buffer.from(text));
  }
}

export interface FunctionBody {
  parameters: readonly number[];
  result: number;
  /** Those that follow the parameters, in runs of one type. */
  locals: readonly (readonly [count: number, type: number])[];
  code: Bytes;
}

/** A module that imports `host.memory`, and exports the last of its functions as `run`. */
export function encodeModule(functions: readonly FunctionBody[]): Uint8Array<ArrayBuffer> {
  const [types, declarations, bodies] = [0, 1, 2].map(() => new Bytes().unsigned(functions.length));
  for (const [index, { parameters, result, locals, code }] of functions.entries()) {
    types.put(0x60, parameters.length, ...parameters, 1, result);
    declarations.unsigned(index);
    const body = new Bytes().unsigned(locals.length);
    for (const [count, type] of locals) body.unsigned(count).put(type);
    bodies.sized(body.append(code).put(Op.end));
  }
  const module = new Bytes().put(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0);
  module.put(1).sized(types);
  module.put(2).sized(new Bytes().put(1).name('host').name('memory').put(2, 0, 0));
  module.put(3).sized(declarations);
  module.put(7).sized(
    new Bytes()
      .put(1)
      .name('run')
      .put(0)
      .unsigned(functions.length - 1),
  );
  module.put(10).sized(bodies);
  return Uint8Array.from(module.bytes);
}

export function growTo(memory: WebAssembly.Memory, bytes: number): void {
  const missing = bytes - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / 0x1_0000));
}
