import 'reflect-metadata';
import { StartupError } from './common/errors';
import { serve } from './server';

serve().then(
  (app) => app.enableShutdownHooks(['SIGTERM', 'SIGINT'], { useProcessExit: true }),
  (error: unknown) => {
    console.error(error instanceof StartupError ? error.message : error);
    process.exit(1);
  },
);
