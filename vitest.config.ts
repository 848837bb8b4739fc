import { configDefaults, defineConfig } from 'vitest/config';

/** These replace modules or globals, or load other test files, so each needs a process of its own. */
const ISOLATED = [
  'e2e/programs/webusb.test.ts',
  'src/cli/hardware.test.ts',
  'src/sim/chip/tests/coverage.test.ts',
  'src/worker/captures/keeper.test.ts',
];

// Browser tests are *.spec.ts and belong to Playwright.
export default defineConfig({
  test: {
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    restoreMocks: true,
    projects: [
      {
        extends: true,
        test: {
          name: 'shared',
          // The files share processes, so the simulator is loaded and compiled once for each core, not for each file.
          isolate: false,
          include: ['src/**/*.test.ts', 'e2e/**/*.test.ts', 'scripts/*.test.ts'],
          exclude: [...configDefaults.exclude, ...ISOLATED],
        },
      },
      { extends: true, test: { name: 'isolated', include: ISOLATED } },
    ],
  },
});
