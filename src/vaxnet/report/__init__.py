"""Every sentence, figure and page. It is given its facts, and solves nothing."""
