import { serve } from 'baton-agents';
import { AppModule } from './app.module';

void serve(AppModule);
