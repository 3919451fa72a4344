import { Module } from '@nestjs/common';
import { VariantsService } from './variants.service.js';

@Module({ providers: [VariantsService], exports: [VariantsService] })
export class VariantsModule {}
