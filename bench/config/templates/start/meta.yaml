invoker: { type: StartGenieSessionInvoker, target_model_key: other }
