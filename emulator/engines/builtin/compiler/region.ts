// Joins blocks into one function, so that loops, calls and returns among them never leave WebAssembly.
import { encodeModule, Op } from '../../../../core/wasm/binary.js';
import type { Plan } from './block.js';
import { LEFT, type RegionFunction } from './entry.js';
import { FUEL, NEXT_ADDRESS } from './layout.js';
import { LOCAL, Writer } from './writer.js';

export interface PlannedBlock extends Plan {
  address: bigint;
  /** The address after its last instruction. */
  next: bigint;
  /** In instructions. */
  length: number;
}

class RegionWriter extends Writer {
  private readonly indexes: Map<bigint, number>;

  /** The blocks are in address order. After them comes the code that looks up the target of an indirect jump. */
  constructor(private readonly blocks: readonly PlannedBlock[]) {
    super();
    this.indexes = new Map(blocks.map(({ address }, index) => [address, index]));
  }

  write(): void {
    const { code, blocks } = this;
    this.open('block', 'exit');
    this.open('loop', 'dispatch');
    for (let index = blocks.length; index >= 0; index--) this.open('block', index);
    code.put(Op.get, LOCAL.block, Op.branchTable).unsigned(blocks.length);
    for (let index = 0; index <= blocks.length; index++) code.unsigned(index);
    for (const index of blocks.keys()) {
      this.close();
      this.writeBlock(index);
    }
    this.close();
    this.lookUp(0, blocks.length);
    this.close();
    this.close();
    this.int(0).put(Op.get, LOCAL.fuel, Op.store32, 0).unsigned(FUEL);
    this.int(0).put(Op.get, LOCAL.target, Op.store, 0).unsigned(NEXT_ADDRESS);
    code.put(Op.get, LOCAL.block);
  }

  private writeBlock(index: number): void {
    const { code } = this;
    const { steps, jump, address, next, length } = this.blocks[index];
    const loops = jump?.target.known === address;
    if (loops) this.open('loop', 'again');
    const enter = (givingUp: string | number | object): void => {
      code.put(Op.get, LOCAL.fuel);
      this.int(length).put(Op.ult32);
      this.branch('branchIf', givingUp);
    };
    this.block(steps, jump ? [jump.condition, jump.target] : [], enter, () => {
      code.put(Op.get, LOCAL.fuel);
      this.int(length).put(Op.sub32, Op.set, LOCAL.fuel);
      if (jump) {
        this.condition(jump.condition);
        this.open('if');
        if (jump.target.known !== undefined) this.goTo(jump.target.known, index, loops);
        else {
          this.push(jump.target).put(Op.set, LOCAL.target);
          this.branch('branch', this.blocks.length);
        }
        this.close();
      }
      this.goTo(next, index, false);
    });
    this.leaveBy('exit', index);
    if (loops) this.close();
  }

  private leaveBy(label: 'exit' | 'dispatch', block: number): void {
    this.int(block).put(Op.set, LOCAL.block);
    this.branch('branch', label);
  }

  private goTo(address: bigint, from: number, loops: boolean): void {
    const index = this.indexes.get(address);
    if (index === undefined) {
      this.code.put(Op.constant).signed(address).put(Op.set, LOCAL.target);
      this.leaveBy('exit', LEFT);
    } else if (index > from) this.branch('branch', index);
    else if (loops) this.branch('branch', 'again');
    else this.leaveBy('dispatch', index);
  }

  private lookUp(from: number, to: number): void {
    const middle = (from + to) >> 1;
    const isLast = to - from === 1;
    this.code
      .put(Op.get, LOCAL.target, Op.constant)
      .signed(this.blocks[middle].address)
      .put(isLast ? Op.eq : Op.ult);
    this.open('if');
    if (isLast) this.leaveBy('dispatch', from);
    else this.lookUp(from, middle);
    this.close();
    if (isLast) this.leaveBy('exit', LEFT);
    else this.lookUp(middle, to);
  }
}

export function instantiateRegion(blocks: readonly PlannedBlock[], memory: WebAssembly.Memory): RegionFunction {
  const writer = new RegionWriter(blocks);
  writer.write();
  const module = new WebAssembly.Module(encodeModule([writer.finish()]));
  return new WebAssembly.Instance(module, { host: { memory } }).exports.run as RegionFunction;
}
