"""One question, three engines: which allowed assignments have the least price?"""
