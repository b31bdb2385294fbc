"""The learned models at run time. Only `model.py` needs ONNX Runtime, and nothing here needs PyTorch."""
