// Watches for firmware that tells the time by timer 0 while that timer's overflows go uncounted. The Arduino core's
// micros(), and so its delay(), then goes round in a circle, and a wait ends at the wrong time.
import type { Cpu } from '../cpu.ts';

/** The same on the ATmega328P and the ATmega2560. */
const TIMER_0 = { TCCR0B: 0x45, TCNT0: 0x46, TIMSK0: 0x6e, TOIE0: 0x01, clockSelect: 0x07, divideBy64: 0x03 };
const OVERFLOW_CYCLES = 64 * 256;
/** The flag holds one overflow until its interrupt is taken, so the second is the first to be lost. */
const LOST_AFTER_CYCLES = 2 * OVERFLOW_CYCLES;

/** `onLost` is called with the word address of the read, once for each stretch. Call before the CPU first runs. */
export function watchLostTicks(cpu: Cpu, onLost: (at: number) => void): void {
  const overflowVector = cpu.model.vectors.timer0CompA + 2;
  let tickCycle = Infinity;
  cpu.beforeInterrupt.push((vector) => {
    if (vector === overflowVector) tickCycle = cpu.cycles;
  });
  cpu.watchReads(TIMER_0.TCNT0, () => {
    if (cpu.cycles - tickCycle < LOST_AFTER_CYCLES) return;
    const isArduinoClock = (cpu.peek(TIMER_0.TCCR0B) & TIMER_0.clockSelect) === TIMER_0.divideBy64;
    if (isArduinoClock && cpu.peek(TIMER_0.TIMSK0) & TIMER_0.TOIE0) onLost(cpu.pc);
    tickCycle = Infinity;
  });
}
