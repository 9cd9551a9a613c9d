// Judges inputs by what the CPU makes of them, a batch at a time. It sees an access out of bounds only if that reaches
// an unmapped page, and nothing of what is undefined.
import type { Program } from '../../core/program.js';
import * as slots from '../../core/slots.js';
import { Batch, padded } from '../../emulator/engines/batch/index.js';
import { Noise } from '../../emulator/engines/batch/noise.js';
import { Frame } from '../../emulator/engines/builtin/compiler/frame.js';
import { FRAME_BYTES } from '../../emulator/engines/builtin/compiler/layout.js';
import { missingFeatures } from '../../emulator/engines/native/index.js';
import type { Instruction } from '../../emulator/instruction.js';
import { MachineState } from '../../emulator/machine-state.js';
import { spanOf } from '../symbolic/address-space.js';
import { contentsOf, FRAME, type Placed } from './draft.js';
import type { Judge } from './judge.js';
import type { SettingOut } from './setting-out.js';
import { variablesOf } from './side.js';

/** An input that waits in the batches, with its variations. */
interface Waiting {
  placed: readonly Placed[];
  /** By side. */
  calls: number[];
  variations: number;
  /** The bytes of its buffers and globals that come back. */
  wanted: number;
}

/** Which input is next to be judged, and how many results are left. */
interface Place {
  index: number;
  variation: number;
  results: number;
}

const isWritable = ({ access }: Placed): boolean => access === 'write' || access === 'both';
const isSent = ({ access, from, to }: Placed): boolean => access !== 'scratch' && from < to;
const CARRIED = new Set([...slots.GPRS, ...Object.values(slots.FLAGS), ...slots.YMMS]);
const CHECKED = new Set([slots.SYSTEM_FLAGS, slots.MXCSR, slots.FCW, slots.X87_IN_USE]);

/** Whether a batch carries all the state that matters. The rest may be compared, so long as the code cannot touch it. */
export function suitsBatches({ draft, traced, varying }: SettingOut, instructions: readonly Instruction[]): boolean {
  const features = [...new Set(instructions.flatMap((each) => each.features))];
  const usesMmx = instructions.some(({ operands }) => operands.some(({ kind }) => kind === 'mmx'));
  const mayTouch = (slot: slots.Slot): boolean => {
    if (slots.isAvx512Slot(slot)) return features.some((feature) => /^(AVX|VAES|VPCL|FMA|F16C|XSAVE)/.test(feature));
    return usesMmx || features.some((feature) => /^(FPU|FXSR|XSAVE|FSGSBASE)/.test(feature));
  };
  const matters = [...traced.observed, ...varying.flatMap(({ slot }) => slot ?? [])];
  return (
    traced.knowsStarts &&
    draft.claim.sides.every(({ program }) => Batch.suits(program)) &&
    missingFeatures(features).length === 0 &&
    [...traced.prepared].every((slot) => CARRIED.has(slot)) &&
    matters.every((slot) => CARRIED.has(slot) || CHECKED.has(slot) || !mayTouch(slot))
  );
}

function ownDataOf(program: Program): { address: number; bytes: Uint8Array }[] {
  const { memory } = MachineState.atEntry(program);
  return variablesOf(program).map(({ start, end }) => ({
    address: Number(start),
    bytes: memory.readBytes(start, Number(end - start)),
  }));
}

export class OnCpu {
  /** How many inputs wait. */
  count = 0;
  private readonly ownBytes: number[];
  private readonly batches: Batch[];
  private readonly ownData: ReturnType<typeof ownDataOf>[];
  private readonly waiting: Waiting[] = [];
  /** The cells of the board that differ from input to input, and what each waiting one has in them. */
  private readonly varyingCells: number[];
  private readonly values: number[] = [];
  /** By side: where the spans of the result that was last read are. */
  private readonly spans: number[] = [];
  private readonly noise = new Noise();
  private agreed = 0;
  private readonly comparesMemory: boolean;
  private readonly frame = new Frame(new ArrayBuffer(FRAME));

  constructor(
    private readonly setting: SettingOut,
    private readonly judge: Judge,
  ) {
    const { draft, traced, varying } = setting;
    const { sides, memory } = draft.claim;
    const regions = [...draft.homes, ...draft.fixed.map(({ region }) => region)];
    const mapped = regions.map(({ address, bytes }) => spanOf(BigInt(address), bytes.length));
    const withVectors = slots.YMMS.some(
      (slot) => traced.observed.has(slot) || traced.prepared.has(slot) || varying.some((each) => each.slot === slot),
    );
    this.batches = sides.map(({ program }, side) => new Batch(program, mapped, withVectors, side));
    this.ownData = sides.map(({ program }) => ownDataOf(program));
    this.ownBytes = this.ownData.map((data) => data.reduce((sum, { bytes }) => sum + padded(bytes.length), 0));
    this.varyingCells = [...draft.args, ...varying].flatMap(({ at, size }) =>
      Array.from({ length: size / 4 }, (_, i) => at / 4 + i),
    );
    this.comparesMemory = memory !== undefined && sides.length === 2;
  }

  /** Adds the draft's input, which must have been settled, and its variations. False if there is no room. */
  add(variations: number, noise: Noise): boolean {
    const { batches, ownData, ownBytes } = this;
    const { draft, traced, buffers } = this.setting;
    const { placed } = draft;
    let [bytes, wanted] = [0, 0];
    for (const each of placed) {
      bytes += each.to - each.from;
      if (isWritable(each)) wanted += padded(each.to - each.from);
    }
    for (let side = 0; side < batches.length; side++) {
      const stores = traced.stackStores[side];
      const [spans, stored] = [
        placed.length + ownData[side].length + stores.length,
        stores.reduce((sum, { size }) => sum + size, 0),
      ];
      if (!batches[side].reserve(spans, bytes + ownBytes[side] + stored, wanted + ownBytes[side], variations))
        return false;
    }
    this.waiting.push({ placed, calls: batches.map((batch) => batch.callsUsed), variations, wanted });
    this.count += 1 + variations;
    for (const cell of this.varyingCells) this.values.push(draft.cells[cell]);
    for (let side = 0; side < batches.length; side++) {
      const batch = batches[side];
      batch.call(draft.cells, draft.starts[side] / 4, variations, noise);
      for (let i = 0; i < placed.length; i++) {
        if (isSent(placed[i]))
          batch.span(placed[i].from, contentsOf(placed[i]), isWritable(placed[i]), i < buffers.length);
      }
      for (const each of ownData[side]) batch.span(each.address, each.bytes, true);
      for (const { address, at, size } of traced.stackStores[side])
        batch.span(address, draft.bytes.subarray(at, at + size), false);
    }
    return true;
  }

  /**
   * Runs the inputs that wait. Each that is in doubt is put back in the draft, and handed to `doubt`, which says whether
   * to go on. Gives the number that agreed.
   */
  async flush(steps: number, deadline: number, doubt: () => Promise<boolean>): Promise<number> {
    const { waiting, batches } = this;
    this.agreed = 0;
    for (let goesOn = true, next = 0; goesOn && next < waiting.length && performance.now() < deadline; ) {
      const { calls } = waiting[next];
      const counts = await Promise.all(
        batches.map((batch, side) => batch.run(calls[side], waiting.length - next, steps, deadline)),
      );
      const place = { index: next, variation: 0, results: Math.min(...counts) };
      while (goesOn && place.results >= 0 && this.findDoubt(place)) {
        this.restore(place.index, place.variation);
        goesOn = await doubt();
        this.advance(place);
      }
      // The variations after one that stopped the batch are dropped.
      next = place.index + Number(place.variation > 0);
    }
    [waiting.length, this.values.length, this.count] = [0, 0, 0];
    for (const batch of batches) batch.clear();
    return this.agreed;
  }

  private advance(place: Place): void {
    place.results--;
    if (place.variation++ < this.waiting[place.index].variations) return;
    place.index++;
    place.variation = 0;
  }

  /** Moves on past the inputs that agree. False if that is all of them. */
  private findDoubt(place: Place): boolean {
    this.copyFrames();
    for (let isFirst = true; place.index < this.waiting.length; isFirst = false) {
      if (isFirst || place.variation === 0) this.restoreValues(place.index);
      if (place.results === 0 || !this.agrees(place, isFirst)) return true;
      this.agreed++;
      this.advance(place);
    }
    return false;
  }

  /** What a batch does not carry ends as it began. */
  private copyFrames(): void {
    const { draft } = this.setting;
    this.setting.evaluate();
    for (const [side, start] of draft.starts.entries())
      draft.bytes.copyWithin(draft.ends[side], start, start + FRAME_BYTES);
  }

  private restoreValues(index: number): void {
    const { varyingCells, values } = this;
    const { cells } = this.setting.draft;
    for (let i = 0; i < varyingCells.length; i++) cells[varyingCells[i]] = values[index * varyingCells.length + i];
    this.setting.evaluate();
  }

  private restore(index: number, variation: number): void {
    const { placed, calls } = this.waiting[index];
    const contents = this.batches[0].spansIn(calls[0]);
    for (const [i, each] of placed.filter(isSent).entries()) contentsOf(each).set(contents[i]);
    this.noise.lanes.set(this.batches[0].seedOf(calls[0]));
    for (let done = 0; done < variation; done++) {
      for (const each of placed.slice(0, this.setting.buffers.length)) this.noise.fill(contentsOf(each));
    }
    this.restoreValues(index);
    this.setting.draft.placed = placed;
  }

  private agrees({ index, variation }: Place, isFirst: boolean): boolean {
    const { batches, setting, spans } = this;
    const { draft, traced } = setting;
    const { placed, wanted } = this.waiting[index];
    let isPlain = true;
    for (let side = 0; side < batches.length; side++) {
      const batch = batches[side];
      if (!batch.read(draft.cells, draft.ends[side] / 4, isFirst)) isPlain = false;
      draft.cells[traced.returned / 4 + 2 * side] = Number(batch.hasReturned);
      spans[side] = batch.cursor;
      batch.cursor += wanted + this.ownBytes[side];
    }
    if (!isPlain || (this.comparesMemory && !this.leaveAlike(placed))) return false;
    if (!traced.comparesContents && traced.holds?.()) return true;
    this.restore(index, variation);
    const ends = setting.starts().map(({ state }, side) => this.endState(state, side, placed));
    return this.judge.holdsOf(
      ends,
      batches.map((batch) => batch.hasReturned),
    );
  }

  private leaveAlike(placed: readonly Placed[]): boolean {
    const { 0: first, 1: second } = this.batches;
    const { 0: a, 1: b } = this.spans;
    let done = 0;
    for (const each of placed) {
      const length = isWritable(each) ? each.to - each.from : 0;
      if (
        length > 0 &&
        first.results.compare(second.results, b + done, b + done + length, a + done, a + done + length) !== 0
      )
        return false;
      done += padded(length);
    }
    for (let side = 0; side < 2; side++) {
      let at = (side === 0 ? a : b) + done;
      for (const { bytes } of this.ownData[side]) {
        if (this.batches[side].results.compare(bytes, 0, bytes.length, at, at + bytes.length) !== 0) return false;
        at += padded(bytes.length);
      }
    }
    return true;
  }

  private endState(start: MachineState, side: number, placed: readonly Placed[]): MachineState {
    const { draft, traced } = this.setting;
    const batch = this.batches[side];
    const end = start.copy();
    this.frame.cells.set(draft.cells.subarray(draft.ends[side] / 4, (draft.ends[side] + FRAME) / 4));
    for (const slot of traced.observed)
      if (CARRIED.has(slot) || CHECKED.has(slot)) end.set(slot, this.frame.get(slot, start));
    const written = placed.filter(isWritable).map(({ from, to }) => [from, to - from]);
    let at = this.spans[side];
    for (const [address, length] of [
      ...written,
      ...this.ownData[side].map((each) => [each.address, each.bytes.length]),
    ]) {
      end.memory.writeBytes(BigInt(address), batch.results.subarray(at, at + length));
      at += padded(length);
    }
    return end;
  }
}
