import type { Random } from '../../../core/random.js';

/** The random bytes that the driver makes for itself: the running sums of four xorshift generators. */
export class Noise {
  readonly lanes = new Int32Array(4);
  private words = new Int32Array(0);
  private bytes = new Uint8Array(0);

  seed(random: Random): void {
    for (let lane = 0; lane < 4; lane++) this.lanes[lane] = random.word() || 1;
  }

  fill(target: Uint8Array): void {
    const count = 4 * Math.ceil(target.length / 16);
    if (count > this.words.length) {
      this.words = new Int32Array(count);
      this.bytes = new Uint8Array(this.words.buffer);
    }
    const { words, lanes } = this;
    for (let lane = 0; lane < 4; lane++) {
      let state = lanes[lane];
      for (let at = lane, sum = 0; at < count; at += 4) {
        state ^= state << 13;
        state ^= state >>> 17;
        state ^= state << 5;
        sum = (sum + state) | 0;
        words[at] = sum;
      }
      lanes[lane] = state;
    }
    target.set(this.bytes.subarray(0, target.length));
  }
}
