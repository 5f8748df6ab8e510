<?php
/** Adminer - Compact database management
* @version 4.7.8
*/
