Plugin Name: D
Version: 1.3
